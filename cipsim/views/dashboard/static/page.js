// The page owns its choices, and sends all of them with every question to the server.

import { ask, instead, isCancelled, whenIdle } from "./asking.js";
import { byId, render, renderVerdict, showError } from "./render.js";

const PAUSE_BETWEEN_STEPS = 700; // milliseconds
const NARROW = 500; // pixels, below which a full figure's text is too small to read
const NO_LIE = { acts_as: null, bid_factor: 1 };
const START = {
  ...NO_LIE, changes: {}, mechanism: null, beside: "(none)", seed: null, owner: 0, step: null,
};

let good = { ...START, upload: null, search: "" }; // the last choices that the server took
let view = null; // what they gave
let wanted = good; // the latest choices
let editing = null; // an input that the user has not finished with
let playing = null; // a token of the current playback
let narrow = false; // whether figures are laid out for a phone
const shown = {}; // for the verdict and each figure, the choices that it is of

// The choices that each part of the page depends on.
const ofNumbers = (choices) => JSON.stringify({ ...choices, search: "" });
const ofVerdict = (choices) => ofNumbers({ ...choices, step: null, beside: null });
const ofFigure = (name, choices) => {
  const owner = (name === "incentives" || choices.acts_as) && choices.owner;
  return ofNumbers({ ...choices, narrow, owner, beside: null });
};

// Whatever does not belong to the settings that are in sight is dimmed.
function dimStale(isRefused = false) {
  const dim = (selector, isStale) => {
    for (const part of document.querySelectorAll(selector)) {
      part.classList.toggle("stale", isStale || isRefused);
    }
  };
  dim(".numbers", ofNumbers(wanted) !== ofNumbers(good));
  dim(".judged", shown.verdict !== ofVerdict(wanted));
  for (const name of view?.figures ?? []) dim(`#${name}`, shown[name] !== ofFigure(name, wanted));
}

// `then` runs once the numbers have come.
function change(edit, input = null, then = null) {
  wanted = { ...wanted, ...edit };
  dimStale();
  instead(async (signal) => {
    if (await adopt(signal, input)) {
      then?.();
      await complete(signal);
    } else if (view && !editing) await complete(signal);
  });
}

async function adopt(signal, input) {
  const choices = wanted;
  try {
    view = await ask("view", choices, signal, "Negotiating");
  } catch (error) {
    if (isCancelled(error)) throw error;
    if (choices === wanted) refuse(error, input);
    return false;
  }
  good = { ...choices, owner: view.owner, acts_as: view.acts_as };
  if (view.timeline.step === view.timeline.steps) good.step = null;
  if (choices === wanted) wanted = good;
  render(view, editing, wanted === good);
  showError(null);
  dimStale();
  return true;
}

// The controls go back to the numbers that are shown, but for a slider that is still held.
function refuse(error, input) {
  wanted = good;
  setPlaying(null);
  showError(error.message, "The last good settings are kept.", input?.closest(".control"));
  if (view) render(view, editing, true);
  dimStale(editing?.type === "range");
}

// The verdict and the figures take longer than the numbers, so they follow.
async function complete(signal) {
  const choices = good;
  const fill = async (name, key, question, doing, show, place) => {
    if (shown[name] === key || wanted !== choices) return;
    try {
      show(await ask(question, { ...choices, narrow }, signal, doing));
    } catch (error) {
      if (isCancelled(error)) throw error;
      place.textContent = error.message;
    }
    shown[name] = key;
    dimStale();
  };
  const judging = "Replaying the lie";
  await fill("verdict", ofVerdict(choices), "verdict", judging, renderVerdict, byId("verdict"));
  for (const name of view.figures) {
    const show = ({ svg }) => (byId(name).innerHTML = svg);
    await fill(name, ofFigure(name, choices), `figure/${name}`, "Drawing", show, byId(name));
  }
}

// Asks about the latest choices, and then brings the page up to them.
function askThen(question, doing, use) {
  instead(async (signal) => {
    if (wanted !== good && !(await adopt(signal))) return;
    try {
      await use(await ask(question, good, signal, doing), signal);
    } catch (error) {
      if (isCancelled(error)) throw error;
      showError(error.message);
    }
    await complete(signal);
  });
}

const nextStep = () => ({ step: wanted.step === null ? null : wanted.step + 1 });

function setPlaying(token) {
  playing = token;
  byId("play").textContent = token ? "Pause" : "Play";
}

async function play() {
  const token = {};
  setPlaying(token);
  change(wanted.step === null ? { step: 1 } : nextStep());
  while (playing === token) {
    await whenIdle();
    if (wanted.step === null) break;
    await new Promise((wake) => setTimeout(wake, PAUSE_BETWEEN_STEPS));
    if (playing === token) change(nextStep());
  }
  if (playing === token) setPlaying(null);
}

function goTo(edit) {
  setPlaying(null);
  change(edit);
}

// What is not a number goes to the server as text, which words the refusal. So does the seed,
// which a script's numbers would round.
function valueOf(input) {
  if (input.type === "checkbox") return input.checked;
  return ["number", "range"].includes(input.type) && input.value ? +input.value : input.value;
}

// Sliders act as they move, and fields when the user has finished. `edit` may decline with null.
function watch(place, edit) {
  const act = (input) => {
    const edited = edit(valueOf(input), input);
    if (edited) change(edited, input);
  };
  place.addEventListener("input", ({ target }) => {
    editing = target;
    if (target.type !== "range") return;
    target.previousElementSibling.value = target.value; // its field
    act(target);
  });
  place.addEventListener("change", ({ target }) => {
    editing = null;
    if (target.type !== "range" || wanted === good) act(target);
  });
  place.addEventListener("focusout", () => (editing = null));
}

watch(byId("controls"), (value, input) => {
  const { key } = input.closest("[data-key]").dataset;
  return key in START ? { [key]: value } : { changes: { ...wanted.changes, [key]: value } };
});
// The other sliders keep what they show, also where the owner's own behaviour put them.
function poseShown() {
  if (wanted.acts_as) return { acts_as: wanted.acts_as, bid_factor: wanted.bid_factor };
  return { acts_as: view.pose.acts_as, bid_factor: view.pose.bid?.factor ?? 1 };
}

for (const axis of [0, 1]) {
  watch(byId(`pose-${axis}`), (level) => {
    const pose = poseShown();
    return { ...pose, acts_as: pose.acts_as.with(axis, level) };
  });
}
watch(byId("bid"), (factor) => ({ ...poseShown(), bid_factor: factor }));
watch(byId("owner"), (number, input) => {
  const size = view.controls.size.value;
  if (Number.isInteger(number) && number >= 1 && number <= size) {
    return { owner: number - 1, ...NO_LIE };
  }
  input.value = wanted.owner + 1;
  showError(`owner: there is no such owner. Give a number from 1 to ${size}.`);
  return null;
});

byId("play").onclick = () => (playing ? setPlaying(null) : play());
byId("step").onclick = () => goTo(nextStep());
byId("reset").onclick = () => goTo({ step: 0 });
byId("end").onclick = () => goTo({ step: null });
byId("restore").onclick = () => goTo(START);
byId("no-lie").onclick = () => change(NO_LIE);
byId("search").oninput = ({ target }) => change({ search: target.value });
byId("open").onclick = () => byId("file").click();

byId("owners").onclick = ({ target }) => {
  if (target.tagName !== "BUTTON") return;
  change({ owner: +target.value, ...NO_LIE }, null, () => {
    byId("look-up").scrollIntoView();
    byId("entry-name").focus({ preventScroll: true });
  });
};

byId("best-lie").onclick = () =>
  askThen("best-lie", "Trying every lie", async ({ sentence, ...lie }, signal) => {
    wanted = { ...wanted, ...NO_LIE, ...lie };
    dimStale();
    await adopt(signal);
    await complete(signal);
    if (sentence) byId("verdict").textContent = sentence;
    if (sentence) byId("verdict").dataset.verdict = "failed";
  });

byId("file").onchange = async ({ target }) => {
  const [file] = target.files;
  if (!file) return;
  try {
    goTo({ ...START, upload: { name: file.name, text: await textOf(file) } });
  } catch (error) {
    showError(error.message);
  }
  target.value = "";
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
  askThen("download", "Writing the file", ({ name, text, warning }) => {
    const link = document.createElement("a");
    link.href = URL.createObjectURL(new Blob([text], { type: "application/toml" }));
    link.download = name;
    link.click();
    setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
    showError(warning);
  });

new ResizeObserver(([{ contentRect }]) => {
  if (narrow === contentRect.width < NARROW) return;
  narrow = !narrow;
  change({});
}).observe(byId("look-up"));

change(START);
