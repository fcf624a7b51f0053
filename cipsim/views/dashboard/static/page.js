// The page owns its choices, and sends all of them with every question to the server.

import { byId, render, showError } from "./render.js";

const PAUSE_BETWEEN_STEPS = 700; // milliseconds
const NARROW = 500; // pixels, below which a full figure's text is too small to read
const START = { changes: {}, mechanism: null, seed: null, owner: 0, acts_as: null, step: null };

let good = { ...START, upload: null, search: "" }; // the last choices that the server took
let view = null; // what they gave
let editing = null; // an input that the user has not finished with
let playing = null; // a token of the current playback
const waiting = []; // edits not sent yet
let isSending = false;
let drawing = null; // a promise, while figures are on their way
let narrow = false; // whether figures are laid out for a phone
const drawn = {}; // for each figure, the choices that it shows

async function ask(question, choices) {
  const response = await fetch(`api/${question}`, {
    method: "POST",
    headers: { "Content-Type": "application/json" },
    body: JSON.stringify(choices),
  }).catch(() => {
    throw new Error("The dashboard's server has stopped. Start it again: cipsim dashboard");
  });
  if (!response.ok) throw new Error("The server failed. Its terminal says why.");
  const answer = await response.json();
  if (answer.error) throw new Error(answer.error);
  return answer;
}

// Edits are sent one at a time, and of a slider's many only the latest. `edit` gives the choices
// that change, or null if it has done its work itself.
function change(edit, input = null) {
  if (input && waiting.at(-1)?.input === input) waiting.pop().done();
  return new Promise((done) => {
    waiting.push({ edit, input, done });
    if (!isSending) send();
  });
}

async function send() {
  isSending = true;
  showBusy();
  while (waiting.length) {
    const { edit, input, done } = waiting.shift();
    try {
      const edited = await edit();
      if (edited) await adopt({ ...good, ...edited });
    } catch (error) {
      showError(error.message, input?.closest(".control"));
      setPlaying(null);
    }
    done();
  }
  isSending = false;
  if (view) drawing ??= draw().finally(() => ((drawing = null), showBusy()));
  showBusy();
}

async function adopt(choices) {
  view = await ask("view", choices);
  good = { ...choices, owner: view.owner, acts_as: view.acts_as };
  if (view.timeline.step === view.timeline.steps) good.step = null;
  render(view, editing ?? waiting.at(-1)?.input);
  showError(null);
  for (const name of view.figures) byId(name).classList.toggle("stale", drawn[name] !== pictured());
}

// Figures take longer than numbers, so they follow, and give way to any new edit.
async function draw() {
  for (let name; !isSending && (name = view.figures.find((one) => drawn[one] !== pictured())); ) {
    const choices = pictured();
    try {
      byId(name).innerHTML = (await ask(`figure/${name}`, { ...good, narrow })).svg;
    } catch (error) {
      byId(name).textContent = error.message;
    }
    drawn[name] = choices;
    byId(name).classList.toggle("stale", choices !== pictured());
  }
}

const pictured = () =>
  JSON.stringify({ ...good, narrow, search: "", owner: good.acts_as && good.owner });
const showBusy = () => document.body.setAttribute("aria-busy", isSending || Boolean(drawing));
const nextStep = () => ({ step: view.timeline.step + 1 });

function setPlaying(token) {
  playing = token;
  byId("play").textContent = token ? "Pause" : "Play";
}

async function play() {
  const token = {};
  setPlaying(token);
  await change(() => (good.step === null ? { step: 1 } : nextStep()));
  while (playing === token && good.step !== null) {
    await Promise.all([drawing, new Promise((wake) => setTimeout(wake, PAUSE_BETWEEN_STEPS))]);
    if (playing === token) await change(nextStep);
  }
  if (playing === token) setPlaying(null);
}

function goTo(edit) {
  setPlaying(null);
  change(edit);
}

// What is not a number goes to the server as text, which words the refusal. So does the seed,
// which a script's numbers would round.
const valueOf = (input) =>
  ["number", "range"].includes(input.type) && input.value ? +input.value : input.value;

// Sliders act as they move, and fields when the user has finished.
function watch(input, edit) {
  const act = () => {
    const value = valueOf(input);
    change(() => edit(value), input);
  };
  input.addEventListener("input", () => {
    editing = input;
    if (input.type !== "range") return;
    input.previousElementSibling.value = input.value; // its field
    act();
  });
  input.addEventListener("change", () => {
    editing = null;
    if (input.type !== "range") act();
  });
  input.addEventListener("blur", () => (editing = null));
}

for (const input of document.querySelectorAll("[data-key] :is(input, select)")) {
  const { key } = input.closest("[data-key]").dataset;
  watch(input, (value) =>
    key in START ? { [key]: value } : { changes: { ...good.changes, [key]: value } },
  );
}
for (const axis of [0, 1]) {
  watch(byId(`pose-${axis}`), (level) => ({ acts_as: view.lie.acts_as.with(axis, level) }));
}
watch(byId("owner"), (number) => {
  const size = view.controls.size.value;
  if (Number.isInteger(number) && number >= 1 && number <= size) {
    return { owner: number - 1, acts_as: null };
  }
  throw new Error(`owner: there is no such owner. Give a number from 1 to ${size}.`);
});

byId("play").onclick = () => (playing ? setPlaying(null) : play());
byId("step").onclick = () => goTo(nextStep);
byId("reset").onclick = () => goTo(() => ({ step: 0 }));
byId("end").onclick = () => goTo(() => ({ step: null }));
byId("restore").onclick = () => goTo(() => START);
byId("no-lie").onclick = () => change(() => ({ acts_as: null }));
byId("search").oninput = ({ target }) => change(() => ({ search: target.value }), target);
byId("open").onclick = () => byId("file").click();

byId("owners").onclick = ({ target, detail: clicks }) => {
  if (target.tagName !== "BUTTON") return;
  change(() => ({ owner: +target.value, acts_as: null }));
  if (clicks) byId("lie").scrollIntoView({ block: "nearest" }); // a keyboard keeps its place
};

byId("best-lie").onclick = () =>
  change(async () => {
    const { acts_as, pays, sentence } = await ask("best-lie", good);
    await adopt({ ...good, acts_as });
    if (!pays) byId("verdict").textContent = sentence;
  });

byId("file").onchange = ({ target }) => {
  const [file] = target.files;
  if (!file) return;
  goTo(async () => {
    const text = await textOf(file).finally(() => (target.value = ""));
    return { ...START, upload: { name: file.name, text } };
  });
};

async function textOf(file) {
  const bytes = new Uint8Array(await file.arrayBuffer());
  const encoding = { 0xff: "utf-16le", 0xfe: "utf-16be" }[bytes[0]] ?? "utf-8";
  try {
    return new TextDecoder(encoding, { fatal: true }).decode(bytes);
  } catch {
    throw new Error(`${file.name}: this is not UTF-8 text. Choose a scenario saved as UTF-8.`);
  }
}

byId("download").onclick = () =>
  change(async () => {
    const { name, text } = await ask("download", good);
    const link = document.createElement("a");
    link.href = URL.createObjectURL(new Blob([text], { type: "application/toml" }));
    link.download = name;
    link.click();
    setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
  });

new ResizeObserver(([{ contentRect }]) => {
  if (narrow === contentRect.width < NARROW) return;
  narrow = !narrow;
  change(() => null);
}).observe(byId("allocation"));

change(() => START);
