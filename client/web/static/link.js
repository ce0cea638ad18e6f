// The page's connection to the console. A command goes now, or is refused. Only a stop is kept until it can go.

import { h, notify } from "./dom.js";

export const root = new URL("..", import.meta.url).href;

const FRESH_MS = 1500;
const GIVE_UP_MS = 4000;
const RETRY_MS = 500;
const UNREACHABLE = "The console cannot be reached.";
const NEW_TOKEN = "The console was started again. Open the address that it printed.";

/** `lost` says why the rest is old, and is empty while it is live. `resumed` counts the times that it came back. */
export const now = { rack: null, trace: null, lost: "Connecting to the console.", resumed: 0, mayOperate: false };

/** An error that the console gave, so the request had reached it. */
class Refusal extends Error {}

const listeners = [];
const pending = new Map();
let socket = null;
let questions = new AbortController(); // They end with the socket: one that a lost network swallows is never answered.
let numbered = 0;
let shownAt = null; // The daemon's clock as of the state that is shown. A command's deadline counts from it.
let askedAt = 0; // When the page asked for the state that it waits for.
let shownSince = -Infinity; // When it asked for the one that it shows, which cannot be older than that.
let whySilent = UNREACHABLE;
let stopsAsked = 0;
let stopsHandedOver = 0;

export const onChange = (listener) => listeners.push(listener);

function announce(lost) {
  if (now.lost && !lost) now.resumed += 1;
  const differs = now.lost !== lost;
  now.lost = lost;
  if (differs) document.querySelectorAll("[data-acts]").forEach(enable);
  listeners.forEach((listener) => listener());
}

// The wall clock, since the other one stands still while a tablet sleeps. If it is set back, that counts as old too.
const isOlder = (since, limit) => Math.abs(Date.now() - since) > limit;

function askForState() {
  askedAt = Date.now();
  socket.send('{"type":"next"}');
}

function receive(event) {
  const message = JSON.parse(event.data);
  if (!message.state) {
    const waiting = pending.get(message.id);
    pending.delete(message.id);
    if (message.error) waiting.reject(new Refusal(message.error));
    else waiting.resolve(message.result);
    return;
  }
  shownSince = askedAt;
  askForState();
  shownAt = message.state.shown_at;
  now.rack = message.state.rack;
  if ("trace" in message) now.trace = message.trace;
  whySilent = UNREACHABLE;
  announce(isOlder(shownSince, FRESH_MS) ? UNREACHABLE : message.state.lost);
}

export function connect() {
  askedAt = Date.now();
  socket = new WebSocket(`${root.replace(/^http/, "ws")}live`);
  socket.onopen = () => {
    if (stopsHandedOver < stopsAsked) stop().catch(() => null); // The page already says that it is not confirmed.
    askForState();
  };
  socket.onmessage = receive;
  socket.onclose = drop;
}

async function drop() {
  socket.onopen = socket.onmessage = socket.onclose = null;
  socket.close();
  socket = null;
  const unknown = new Error("The connection was lost. The rack's state shows whether it was carried out.");
  pending.forEach((waiting) => waiting.reject(unknown));
  pending.clear();
  questions.abort();
  questions = new AbortController();
  announce(whySilent);
  // A browser waits ever longer before it opens a socket that has failed, so the page first asks in another way.
  while (!(await isServed())) {
    announce(whySilent);
    await new Promise((resolve) => setTimeout(resolve, RETRY_MS));
  }
  setTimeout(connect, RETRY_MS);
}

async function isServed() {
  const reply = await fetch(`${root}about`, { signal: AbortSignal.timeout(GIVE_UP_MS) }).catch(() => null);
  whySilent = reply?.status === 403 ? NEW_TOKEN : UNREACHABLE;
  return reply?.ok;
}

function checkAge() {
  if (!now.lost && isOlder(shownSince, FRESH_MS)) announce(UNREACHABLE);
  if (socket && isOlder(askedAt, GIVE_UP_MS)) drop();
}

setInterval(checkAge, 100);
document.addEventListener("visibilitychange", checkAge);

function send(message) {
  return new Promise((resolve, reject) => {
    pending.set(++numbered, { resolve, reject });
    socket.send(JSON.stringify({ id: numbered, ...message }));
  });
}

export async function command(method, params = {}) {
  checkAge();
  if (now.lost) throw new Error("Not sent: there is no connection.");
  return send({ type: "command", method, params, shown_at: shownAt });
}

/**
 * Tried whatever the page believes of the connection. It fails unless the rack confirms it in time, but is not given up:
 * the page sends it with each new socket until the console has it, and the console until the daemon has.
 */
export function stop() {
  const attempts = [];
  if (socket?.readyState === WebSocket.OPEN) attempts.push(send({ type: "stop" }));
  if (now.lost || !attempts.length) attempts.push(post("stop", null, AbortSignal.timeout(GIVE_UP_MS)));
  const number = ++stopsAsked;
  const handedOver = () => (stopsHandedOver = Math.max(stopsHandedOver, number));
  for (const attempt of attempts) attempt.then(handedOver, (error) => error instanceof Refusal && handedOver());
  const silence = new Promise((_, reject) => setTimeout(reject, FRESH_MS + 300));
  return Promise.race([Promise.any(attempts), silence]);
}

export async function post(path, body, signal) {
  const reply = await fetch(root + path, { method: "POST", body, signal }).catch(() => null);
  if (!reply) throw new Error(UNREACHABLE);
  if (reply.status === 403) throw new Error(NEW_TOKEN);
  if (!reply.ok) throw new Refusal((await reply.json()).error);
  return reply;
}

export const fetchJson = async (path, body, signal) => (await post(path, body, signal)).json();
export const ask = (question, given = {}) => fetchJson(`ask/${question}`, JSON.stringify(given), questions.signal);

function enable(button) {
  button.disabled = Boolean(now.lost) || !now.mayOperate || "blocked" in button.dataset;
}

/** Keep a button of `commandButton` disabled for a reason of the view's own. */
export function block(button, isBlocked) {
  button.toggleAttribute("data-blocked", isBlocked);
  enable(button);
  return button;
}

/** A button that does one thing at a time, and says what went wrong. */
export function button(label, act, attributes = {}) {
  const element = h("button", { type: "button", ...attributes }, label);
  element.addEventListener("click", async (event) => {
    event.preventDefault();
    if (element.hasAttribute("aria-busy")) return;
    element.setAttribute("aria-busy", "true");
    try {
      await act(event);
    } catch (error) {
      notify(error.message, "bad");
    }
    element.removeAttribute("aria-busy");
  });
  return element;
}

/** One that is disabled while the connection is lost, and for those who only watch. */
export function commandButton(label, act, attributes) {
  function actUnlessLate(event) {
    if (performance.now() - event.timeStamp > FRESH_MS) throw new Error("Not sent: the browser was busy. Try again.");
    return act();
  }
  return block(button(label, actUnlessLate, { "data-acts": true, ...attributes }), false);
}

/** Returns a function for a view to call on each change. It runs `load` after an event, at most twice a second. */
export function afterEvents(load) {
  let loadedFor = null;
  let isLoading = false;
  return async function refresh() {
    if (now.lost || isLoading || loadedFor === `${now.resumed} ${now.rack.seq}`) return;
    loadedFor = `${now.resumed} ${now.rack.seq}`;
    isLoading = true;
    await load().catch(() => (loadedFor = null));
    setTimeout(() => (isLoading = false), 500);
  };
}
