// The design, its history, and the changes that wait for the server. Only the browser keeps these.

import { given, notify } from "./page.js";
import { Away, change } from "./server.js";

const STORED = "medreport.planner.1";
const MOST_STEPS = 100;
const MOST_STORED_CHARACTERS = 400000;
const MOST_RECENT = 6;
const RETRY_MILLISECONDS = 1000;

function read(storage, key) {
  try {
    return JSON.parse(window[storage].getItem(key));
  } catch {
    return null;
  }
}

// Each tab has its own design. A new tab starts from the one that was changed last.
const own = read("sessionStorage", STORED);
const latest = own ?? read("localStorage", STORED);
const tab = own?.tab ?? `${Date.now()}-${Math.random()}`;

export const state = {
  present: { name: "trial.toml", text: given.starter },
  past: [],
  future: [],
  waiting: [],
  pinned: null,
  ...latest,
  tab,
};
export const status = { isAway: false, isValid: false, isAnswered: false };
export const events = new EventTarget();
export const isSettled = () => !state.waiting.length && !status.isAway;

let controlNames = () => [];
let isSending = false;
let lastField = null;
let hasWarned = false;

export function recentDesigns() {
  return read("localStorage", `${STORED}.recent`) ?? [];
}

export function store() {
  const steps = Math.floor(MOST_STORED_CHARACTERS / (state.present.text.length + 1));
  const last = (list) => list.slice(Math.max(list.length - steps, 0));
  const text = JSON.stringify({ ...state, past: last(state.past), future: last(state.future) });
  const others = recentDesigns().filter((each) => each.tab !== tab && each.text !== state.present.text);
  const recent = [{ ...state.present, tab, time: Date.now() }, ...others].slice(0, MOST_RECENT);
  try {
    sessionStorage.setItem(STORED, text);
    localStorage.setItem(STORED, text);
    localStorage.setItem(`${STORED}.recent`, JSON.stringify(recent));
  } catch {
    if (!hasWarned) notify("This browser cannot keep the design. Save it before you close the tab.");
    hasWarned = true;
  }
}

// Storing takes a few milliseconds, so it waits until the answer has been drawn.
let storing;
function storeSoon() {
  clearTimeout(storing);
  storing = setTimeout(store, 150);
}
addEventListener("pagehide", store);
document.addEventListener("visibilitychange", () => storing && store());

export function edit(next) {
  const last = state.waiting.at(-1);
  const isUnsent = state.waiting.length > Number(isSending);
  if (isUnsent && next.field && last.field === next.field) state.waiting.pop();
  state.waiting.push(next);
  announce("status");
  storeSoon();
  send();
}

export const open = ({ name, text, origin }) => edit({ action: "text", text, opens: { name, origin } });
export const endStep = () => state.waiting.length || (lastField = null);

function announce(type, detail) {
  events.dispatchEvent(new CustomEvent(type, { detail }));
}

// Changes go one at a time and in order, so a late answer cannot replace a newer one.
async function send() {
  if (isSending) return;
  isSending = true;
  while (state.waiting.length) {
    const next = state.waiting[0];
    try {
      const reply = await replyTo(next);
      status.isAway = false;
      state.waiting.shift();
      take(next, reply);
    } catch (error) {
      if (error instanceof Away) {
        status.isAway = true;
        announce("status");
        await new Promise((resolve) => setTimeout(resolve, RETRY_MILLISECONDS));
        continue;
      }
      // The form must not go on showing a value that the design does not have.
      notify(`That change could not be made. ${error.message}`);
      if (state.waiting[0] === next) state.waiting.shift();
      if (next.action === "show") Object.assign(status, { isValid: false, isAnswered: false });
      else state.waiting.unshift({ action: "show" });
    }
    announce("status");
    storeSoon();
  }
  isSending = false;
}

function replyTo(next) {
  const isLocal = ["undo", "redo", "show"].includes(next.action);
  const target = { undo: state.past.at(-1), redo: state.future.at(-1) }[next.action];
  const { text } = target ?? state.present;
  const shown = isLocal || next.opens ? [] : (next.shown ?? controlNames());
  return change({ text, edits: isLocal ? [] : [next], shown });
}

function take(done, reply) {
  const { past, future, present } = state;
  if (done.action === "undo" || done.action === "redo") {
    const [from, to] = done.action === "undo" ? [past, future] : [future, past];
    if (from.length) {
      to.push(present);
      state.present = from.pop();
    }
  } else if (reply.text !== present.text || done.opens) {
    // The keystrokes in one field are one step to undo.
    if (!done.field || done.field !== lastField) past.push(present);
    past.splice(0, past.length - MOST_STEPS);
    future.length = 0;
    state.present = { ...present, text: reply.text, ...done.opens };
  }
  if (reply.text !== present.text) lastField = done.field;
  status.isValid = !reply.complaints.length;
  status.isAnswered = Boolean(reply.parts);
  reply.notices.forEach(notify);
  announce("reply", { ...reply, done });
}

export function start(names) {
  controlNames = names;
  state.waiting.unshift({ action: "show" });
  const first = given.start;
  // A design that the command names opens once for each launch, unless its edits are here already.
  if (first && state.launch !== first.launch) {
    state.launch = first.launch;
    if (state.present.origin !== first.origin) {
      if (latest) open(first);
      else state.present = { name: first.name, text: first.text, origin: first.origin };
      first.notices.forEach(notify);
    } else if (state.present.text !== first.text) {
      state.past.push({ ...state.present, text: first.text });
      notify(`Your unsaved changes to ${first.name} were restored. Undo goes back to the file.`);
    }
  }
  send();
}

document.addEventListener("away", () => state.waiting.length || edit({ action: "show" }));
