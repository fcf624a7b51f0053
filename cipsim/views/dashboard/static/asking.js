// Questions to the server: one job at a time, which a newer one cancels, and a sign of the work.

import { byId } from "./render.js";

// A job this young is given time to finish, so that the numbers follow a slider as it moves.
const GRACE = 250; // milliseconds

let running = null; // the controller of the job under way, and when it began
let next = null;
let idle = Promise.resolve();

export const isCancelled = (error) => error.name === "AbortError";
export const whenIdle = () => idle;

// `job(signal)` takes the place of whatever is under way or waiting.
export function instead(job) {
  next = job;
  if (!running) return void (idle = work());
  const { controller, began } = running;
  setTimeout(() => controller.abort(), began + GRACE - performance.now());
}

async function work() {
  document.body.ariaBusy = true;
  while (next) {
    const job = next;
    next = null;
    running = { controller: new AbortController(), began: performance.now() };
    await job(running.controller.signal).catch((error) => isCancelled(error) || reportError(error));
  }
  running = null;
  byId("working").hidden = true;
  document.body.ariaBusy = false;
}

export async function ask(question, choices, signal, doing) {
  const began = performance.now();
  const tell = () => {
    const seconds = Math.floor((performance.now() - began) / 1000);
    byId("working").lastChild.textContent = seconds ? `${doing}… ${seconds} s` : `${doing}…`;
    byId("working").hidden = false;
  };
  const ticker = setInterval(tell, GRACE);
  try {
    return await answerTo(question, choices, signal);
  } finally {
    clearInterval(ticker);
  }
}

async function answerTo(question, choices, signal) {
  const response = await fetch(`api/${question}`, {
    method: "POST",
    headers: { "Content-Type": "application/json" },
    body: JSON.stringify(choices),
    signal,
  }).catch((error) => {
    if (isCancelled(error)) throw error;
    throw new Error("The dashboard's server has stopped. Start it again: cipsim dashboard");
  });
  if (!response.ok) throw new Error("The server failed. Its terminal says why.");
  const answer = await response.json();
  if (answer.error) throw new Error(answer.error);
  return answer;
}
