// Finds assets by anything that their entries show, and shows one entry.
const PAGE_SIZE = 12;
const byId = (id) => document.getElementById(id);

function offerLookup({ texts, facts, entries }) {
  const names = entries.map(([name]) => folded(name));
  const foldedTexts = texts.map(folded);
  let matches = [];

  // For each entry, the first part that holds the text: 0 is the whole name, 1 a part of the name,
  // 2 the outcome, and 3 or more its facts in their order. It is -1 where none does.
  function places(wanted) {
    const inText = foldedTexts.map((text) => text.includes(wanted));
    const inFact = facts.map(([, ...sentences]) => sentences.some((i) => inText[i]));
    return entries.map(([, outcome, ...own], row) => [
      names[row] === wanted, names[row].includes(wanted), inText[outcome],
      ...own.map((fact) => inFact[fact]),
    ].indexOf(true));
  }

  function find(query) {
    const rows = [...entries.keys()];
    const place = places(query);
    const position = Number(/^#(\d+)$/.exec(query)?.[1]) - 1;
    const found = rows.filter((row) => place[row] >= 0 && row !== position);
    found.sort((one, other) => place[one] - place[other]);
    if (position in entries) return [position, ...found];
    if (found.length) return found;
    const byWord = query.split(/\s+/).map(places); // such as a county and an outcome
    return rows.filter((row) => byWord.every((word) => word[row] >= 0));
  }

  function show(row) {
    const [name, outcome, ...own] = entries[row];
    const list = element("dl");
    for (const [heading, ...sentences] of own.map((fact) => facts[fact].map((i) => texts[i]))) {
      list.append(element("dt", heading), element("dd", sentences.join(" ")));
    }
    const title = element("h3", element("bdi", name), " ", element("small", `#${row + 1}`));
    byId("entry").replaceChildren(title, element("p", texts[outcome]), list);
    for (const button of byId("matches").children) {
      button.setAttribute("aria-pressed", button.value === String(row));
    }
  }

  function goTo(row) {
    show(row);
    byId("entry").scrollIntoView({ block: "nearest" });
  }

  function listMore() {
    const list = byId("matches");
    const listed = list.children.length;
    for (const row of matches.slice(listed, listed + Math.max(listed, PAGE_SIZE))) {
      const [name, outcome] = entries[row];
      const detail = element("small", `#${row + 1} · ${texts[outcome]}`);
      const button = element("button", element("bdi", name), detail);
      Object.assign(button, { type: "button", value: row, title: name, onclick: () => goTo(row) });
      list.append(button);
    }
    byId("more").hidden = list.children.length === matches.length;
  }

  function search() {
    matches = find(folded(byId("query").value));
    byId("found").textContent = matches.length
      ? `${counted(matches.length)} of ${counted(entries.length)}`
      : `None of the ${counted(entries.length)} entries holds that text.`;
    byId("matches").replaceChildren();
    byId("entry").replaceChildren();
    listMore();
    if (matches.length) show(matches[0]);
  }

  byId("query").addEventListener("input", search);
  byId("more").addEventListener("click", listMore);
  search();
}

if (byId("entries")) offerLookup(JSON.parse(byId("entries").textContent));
