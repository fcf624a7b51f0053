// Puts the server's view on the page. Whatever a user wrote goes in as text, never as markup.

export const byId = (id) => document.getElementById(id);

// `busy` is the input that the user is still moving or typing in, which must be left alone.
export function render(view, busy) {
  const focused = document.activeElement;
  document.title = `cipsim: ${view.title}`;
  byId("title").textContent = view.title;
  byId("notes").textContent = view.notes.join("\n");
  byId("command").textContent = view.command;
  for (const [key, control] of Object.entries(view.controls)) renderControl(key, control, busy);
  byId("warnings").replaceChildren(...view.warnings.map((text) => element("li", text)));
  byId("warnings").hidden = !view.warnings.length;
  byId("rule").textContent = view.rule;
  byId("map").parentElement.hidden = !view.figures.includes("map");
  renderMeasures(view.measures);
  renderTimeline(view.timeline);
  renderLie(view, busy);
  renderEntry(view.entry);
  renderOwners(view);
  keepFocus(focused);
}

// A button that was just replaced or switched off would drop the keyboard at the top of the page.
function keepFocus(focused) {
  if (focused?.tagName !== "BUTTON") return;
  const heir = focused.isConnected
    ? focused.disabled && focused.parentElement.querySelector(":enabled")
    : byId("owners").querySelector(`button[value="${focused.value}"]`);
  if (heir) heir.focus({ preventScroll: true });
}

export function showError(message, control) {
  byId("error").hidden = !message;
  byId("error-text").textContent = message ?? "";
  for (const box of document.querySelectorAll(".control")) {
    box.classList.toggle("invalid", Boolean(message) && box === control);
  }
}

function renderControl(key, { value, range, options, note, disabled, hidden }, busy) {
  const box = document.querySelector(`[data-key="${key}"]`);
  box.hidden = Boolean(hidden);
  box.querySelector("small").textContent = note ?? "";
  for (const input of box.querySelectorAll("input, select")) {
    if (options && !input.length) input.append(...options.map((name) => new Option(name)));
    if (input.type === "range") [input.min, input.max, input.step] = range;
    if (input !== busy) input.value = value ?? "";
    input.disabled = Boolean(disabled);
  }
}

// The first four tiles are always there. A user's measure gets no id: it could be one of ours.
function renderMeasures(measures) {
  const fixed = [...byId("measures").children].filter((tile) => tile.id);
  const tiles = Object.values(measures).map(({ label, value, beside }, place) => {
    const tile = fixed[place] ?? element("div");
    tile.replaceChildren(element("dt", label), element("dd", value), element("dd", beside));
    return tile;
  });
  byId("measures").replaceChildren(...tiles);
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

function renderLie({ lie, owner, acts_as, controls }, busy) {
  byId("no-lie").disabled = !acts_as;
  byId("owner").max = controls.size.value;
  if (byId("owner") !== busy) byId("owner").value = owner + 1;
  lie.levels.forEach((names, axis) => {
    const slider = byId(`pose-${axis}`);
    slider.max = names.length;
    slider.disabled = names.length === 1;
    if (slider !== busy) slider.value = lie.acts_as[axis];
    slider.parentElement.querySelector("output").value = names[lie.acts_as[axis] - 1];
  });
  byId("verdict").textContent = lie.sentence;
  byId("verdict").className = lie.verdict;
  byId("basis").textContent = lie.basis;
  setHeaders("lie-rows", lie.headers);
  byId("lie-rows").replaceChildren(...lie.rows.map((cells) => tableRow(lie.headers, cells)));
}

function renderEntry({ who, title, facts }) {
  byId("owner-name").textContent = who;
  byId("entry-name").textContent = title;
  byId("entry").replaceChildren(
    ...facts.flatMap(([heading, text]) => [element("dt", heading), element("dd", text)]),
  );
}

function renderOwners({ owners, columns, owner }) {
  const rows = owners.rows.flatMap(({ row, name, cells, why }) => {
    const button = Object.assign(element("button", name), { title: name, value: row });
    const reason = Object.assign(element("td", why), { colSpan: columns.length });
    const below = Object.assign(element("tr", reason), { className: "why" });
    return [tableRow(columns, [button, ...cells]), below].map((tr) => mark(tr, row === owner));
  });
  setHeaders("owners", columns);
  byId("owners").replaceChildren(...rows);
  byId("owners-note").textContent = owners.note;
}

function setHeaders(body, headers) {
  const row = byId(body).closest("table").tHead.rows[0];
  row.replaceChildren(...headers.map((header) => element("th", header)));
}

// Each cell carries its header, which a phone shows in place of the table's top row.
function tableRow(headers, cells) {
  const row = element("tr", ...cells.map((content) => element("td", content)));
  headers.forEach((header, column) => (row.cells[column].dataset.label = header));
  return row;
}

function element(tag, ...contents) {
  const made = document.createElement(tag);
  made.append(...contents);
  return made;
}

function mark(item, isCurrent) {
  if (isCurrent) item.setAttribute("aria-current", "true");
  else item.removeAttribute("aria-current");
  return item;
}
