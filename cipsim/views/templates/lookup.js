// Finds one infrastructure and shows its facts. Names only ever enter the page as text nodes.
"use strict";

const PAGE_SIZE = 12;
const byId = (id) => document.getElementById(id);
const { texts, facts, entries } = JSON.parse(byId("entries").textContent);
const folded = (text) => text.normalize("NFKD").replace(/\p{M}/gu, "").toLowerCase().trim();
const names = entries.map(([name]) => folded(name));
const statuses = entries.map(([, outcome]) => folded(texts[outcome].split(":")[0]));
let matches = [];

function element(tag, ...children) {
  const node = document.createElement(tag);
  node.append(...children);
  return node;
}

function find(query) {
  const position = /^#(\d+)$/.exec(query)?.[1];
  const numbered = position >= 1 && position <= names.length ? [position - 1] : [];
  const whole = [];
  const partial = [];
  const byStatus = [];
  names.forEach((name, row) => {
    if (row === numbered[0]) return;
    if (name.includes(query)) (name === query ? whole : partial).push(row);
    else if (statuses[row] === query) byStatus.push(row);
  });
  return numbered.concat(whole, partial, byStatus);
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

function listMore() {
  const list = byId("matches");
  const listed = list.children.length;
  for (const row of matches.slice(listed, listed + Math.max(listed, PAGE_SIZE))) {
    const [name, outcome] = entries[row];
    const detail = element("small", `#${row + 1} · ${texts[outcome]}`);
    const button = element("button", element("bdi", name), detail);
    Object.assign(button, { type: "button", value: row, title: name, onclick: () => show(row) });
    list.append(button);
  }
  byId("more").hidden = list.children.length === matches.length;
}

function search() {
  matches = find(folded(byId("query").value));
  const total = entries.length.toLocaleString("en");
  byId("found").textContent = matches.length
    ? `${matches.length.toLocaleString("en")} of ${total}`
    : `None of the ${total} names holds that text.`;
  byId("matches").replaceChildren();
  byId("entry").replaceChildren();
  listMore();
  if (matches.length) show(matches[0]);
}

byId("query").addEventListener("input", search);
byId("more").addEventListener("click", listMore);
search();
