// Puts the server's view on the page. Whatever a user wrote goes in as text, never as markup.

export const byId = (id) => document.getElementById(id);

// `busy` is the input that the user is still moving or typing in, which must be left alone.
// Unless the view `isLatest`, so must all the others, which are ahead of it.
export function render(view, busy, isLatest) {
  const focused = document.activeElement;
  document.title = `cipsim: ${view.title}`;
  byId("title").textContent = view.title;
  byId("notes").textContent = view.notes.join("\n");
  byId("command").textContent = view.command;
  if (isLatest) renderControls(view.controls, busy);
  byId("warnings").replaceChildren(...view.warnings.map((text) => element("li", text)));
  byId("warnings").hidden = !view.warnings.length;
  byId("prices").textContent = view.prices;
  byId("rule").textContent = view.rule;
  for (const { id, parentElement } of document.querySelectorAll("figure")) {
    parentElement.hidden = !view.figures.includes(id);
  }
  renderMeasures(view);
  renderTimeline(view.timeline);
  if (isLatest) renderPose(view, busy);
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

export function showError(message, remedy = "", control = null) {
  byId("error").hidden = !message;
  byId("error-text").textContent = message ?? "";
  byId("error-remedy").textContent = remedy;
  for (const box of document.querySelectorAll(".control")) {
    box.classList.toggle("invalid", Boolean(message) && box === control);
  }
}

// A control that stays is never moved or made again, or it would lose the user's hand.
function renderControls(controls, busy) {
  for (const box of [...byId("controls").children]) if (!controls[box.dataset.key]) box.remove();
  Object.entries(controls).forEach(([key, control], place) => {
    const boxes = byId("controls");
    if (!byId(key)) boxes.insertBefore(newControl(key, control), boxes.children[place]);
    renderControl(byId(key).parentElement, control, busy);
  });
}

function newControl(key, { label, value, range, options }) {
  const field = Object.assign(element(options ? "select" : "input"), { id: key });
  const box = element("div", Object.assign(element("label", label), { htmlFor: key }), field);
  if (typeof value === "boolean") field.type = "checkbox";
  if (range) {
    Object.assign(field, { type: "number", step: "any" });
    box.append(Object.assign(element("input"), { type: "range", ariaLabel: `${label} slider` }));
  }
  box.append(element("small"));
  box.className = "control";
  box.dataset.key = key;
  return box;
}

function renderControl(box, { value, range, options, note, disabled, heading }, busy) {
  box.dataset.heading = heading;
  box.querySelector("small").textContent = note;
  for (const input of box.querySelectorAll("input, select")) {
    if (options && String(options) !== String([...input.options].map((one) => one.value))) {
      input.replaceChildren(...options.map((name) => new Option(name)));
    }
    if (input.type === "range") [input.min, input.max, input.step] = range;
    if (input !== busy) input[input.type === "checkbox" ? "checked" : "value"] = value ?? "";
    input.disabled = disabled;
  }
}

function renderMeasures({ measures, controls }) {
  const tiles = Object.entries(measures).map(([name, { label, value, beside }]) => {
    const tile = element("div", element("dt", label), element("dd", value), element("dd", beside));
    tile.dataset.measure = name;
    return tile;
  });
  byId("measures").replaceChildren(...tiles);
  const leading = Object.values(measures).slice(0, 2).map(({ label, value }) => `${label} ${value}`);
  byId("summary").textContent = `${controls.mechanism.value}: ${leading.join(" · ")}`;
}

function renderTimeline({ step, steps, phase, phases, round, story }) {
  byId("phases").replaceChildren(...phases.map((name) => mark(element("li", name), name === phase)));
  byId("story").textContent = story;
  byId("position").textContent =
    `Step ${step} of ${steps}${round ? `, round ${round}` : ""}.` +
    (step < steps ? " The numbers are those of the offers now on the table." : "");
  byId("step").disabled = byId("end").disabled = step === steps;
  byId("reset").disabled = step === 0;
}

function renderPose({ pose, owner, acts_as, controls }, busy) {
  byId("no-lie").disabled = !acts_as;
  byId("owner").max = controls.size.value;
  if (byId("owner") !== busy) byId("owner").value = owner + 1;
  byId("bid").parentElement.hidden = !pose.bid;
  if (pose.bid && byId("bid") !== busy) byId("bid").value = pose.bid.factor;
  byId("bid").nextElementSibling.value = pose.bid?.text ?? "";
  pose.levels.forEach((names, axis) => {
    const slider = byId(`pose-${axis}`);
    slider.max = names.length;
    slider.disabled = names.length === 1;
    if (slider !== busy) slider.value = pose.acts_as[axis];
    slider.parentElement.querySelector("output").value = names[pose.acts_as[axis] - 1];
  });
}

export function renderVerdict(lie) {
  byId("whose").textContent = lie.whose;
  byId("verdict").textContent = lie.sentence;
  byId("verdict").dataset.verdict = lie.verdict;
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
