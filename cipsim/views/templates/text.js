// What the tables and the look-up share. Users' text only ever enters the page as text nodes.
"use strict";

const folded = (text) => text.normalize("NFKD").replace(/\p{M}/gu, "").toLowerCase().trim();
const counted = (number) => number.toLocaleString("en");

function element(tag, ...children) {
  const node = document.createElement(tag);
  node.append(...children);
  return node;
}
