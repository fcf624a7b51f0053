// Puts the server's view on the page. Whatever a user wrote goes in as text, never as markup.

export const byId = (id) => document.getElementById(id);

// `busy` is the input that the user is still moving or typing in, which must be left alone.
export function render(view, busy) {
  document.title = `cipsim: ${view.title}`;
  byId("title").textContent = view.title;
  byId("notes").textContent = view.notes.join("\n");
  byId("command").textContent = view.command;
  for (const [key, control] of Object.entries(view.controls)) renderControl(key, control, busy);
  for (const [key, measure] of Object.entries(view.measures)) {
    const [own, equal] = byId(key).querySelectorAll("dd");
    own.textContent = measure.value;
    equal.textContent = `${measure.equal} if equal`;
  }
  renderTimeline(view.timeline);
  renderLie(view, busy);
  renderOwners(view);
}

export function showError(message, control) {
  byId("error").hidden = !message;
  byId("error-text").textContent = message ?? "";
  for (const box of document.querySelectorAll(".control")) {
    box.classList.toggle("invalid", Boolean(message) && box === control);
  }
}

function renderControl(key, { value, range, options, note, disabled }, busy) {
  const box = document.querySelector(`[data-key="${key}"]`);
  box.querySelector("small").textContent = note ?? "";
  for (const input of box.querySelectorAll("input, select")) {
    if (options && !input.length) input.append(...options.map((name) => new Option(name)));
    if (input.type === "range") [input.min, input.max, input.step] = range;
    if (input !== busy) input.value = value ?? "";
    input.disabled = Boolean(disabled);
  }
}

function renderTimeline({ step, steps, phase, round, story }) {
  for (const item of byId("phases").children) mark(item, item.textContent === phase);
  byId("story").textContent = story;
  byId("position").textContent =
    `Step ${step} of ${steps}${round ? `, round ${round}` : ""}.` +
    (step < steps ? " The numbers are those of the contracts now on the table." : "");
  byId("step").disabled = byId("end").disabled = step === steps;
  byId("reset").disabled = step === 0;
}

function renderLie({ lie, owner, controls }, busy) {
  byId("owner").max = controls.size.value;
  if (byId("owner") !== busy) byId("owner").value = owner + 1;
  byId("owner-name").textContent = `${lie.name}, truly of type (${lie.true_type.join(",\u00a0")})`;
  lie.levels.forEach((names, axis) => {
    const slider = byId(`pose-${axis}`);
    slider.max = names.length;
    slider.disabled = names.length === 1;
    if (slider !== busy) slider.value = lie.acts_as[axis];
    slider.parentElement.querySelector("output").value = names[lie.acts_as[axis] - 1];
  });
  byId("verdict").textContent = lie.sentence;
  byId("verdict").className = lie.verdict;
  byId("lie-rows").replaceChildren(...lie.rows.map((cells) => tableRow("lie-rows", cells)));
}

function renderOwners({ owners, owner }) {
  const rows = owners.rows.map(({ row, name, cells }) => {
    const button = document.createElement("button");
    button.textContent = button.title = name;
    button.value = row;
    return mark(tableRow("owners", [button, ...cells]), row === owner);
  });
  byId("owners").replaceChildren(...rows);
  byId("owners-note").textContent = owners.note;
}

// Each cell carries its header, which a phone shows in place of the table's top row.
function tableRow(body, cells) {
  const headers = byId(body).closest("table").querySelectorAll("th");
  const row = document.createElement("tr");
  cells.forEach((content, column) => {
    const cell = row.insertCell();
    cell.dataset.label = headers[column].textContent;
    cell.append(content);
  });
  return row;
}

function mark(element, isCurrent) {
  if (isCurrent) element.setAttribute("aria-current", "true");
  else element.removeAttribute("aria-current");
  return element;
}
