// Follows the event stream, and tells views when to read their data again.

import { request } from "./api.js";

const SETTLE_MS = 120;
const RECONNECT_MS = 1500;
const POLL_MS = 3000;
const HIDDEN_POLL_MS = 30_000;

/** Each listener gets an event's type, or "" when events may have been missed. */
const listeners = /** @type {Set<(type: string) => void>} */ (new Set());

/**
 * Calls `refresh` after events whose type starts with one of `prefixes`; once for a burst, and
 * never twice at a time. A refresh that fails is made up for at the next event or reconnection.
 * @param {string[]} prefixes
 * @param {() => Promise<unknown>} refresh
 * @param {AbortSignal} signal
 */
export function onEvents(prefixes, refresh, signal) {
  let wanted = false;
  let running = false;
  const listener = async (/** @type {string} */ type) => {
    wanted ||= type === "" || prefixes.some((prefix) => type.startsWith(prefix));
    if (running) return;
    for (running = true; wanted && !signal.aborted;) {
      await pause(SETTLE_MS);
      wanted = false;
      if (!signal.aborted) await refresh().catch(() => {});
    }
    running = false;
  };
  if (signal.aborted) return;
  listeners.add(listener);
  signal.addEventListener("abort", () => listeners.delete(listener));
}

/**
 * Keeps a stream open while the tab is visible. A browser has only six connections to one host,
 * so a hidden tab gives its stream up and polls.
 * @param {AbortSignal} signal
 * @param {(live: boolean) => void} report
 */
export function follow(signal, report) {
  let current = new AbortController();
  const run = async () => {
    current.abort();
    current = new AbortController();
    const stop = AbortSignal.any([signal, current.signal]);
    while (!stop.aborted) {
      if (document.hidden) {
        await pause(HIDDEN_POLL_MS);
        if (!stop.aborted) announce("");
        continue;
      }
      await stream(stop, () => report(true)).catch(() => {});
      if (!stop.aborted) report(false);
      await pause(RECONNECT_MS);
    }
  };
  document.addEventListener("visibilitychange", () => void run(), { signal });
  void run();
}

/**
 * For a role that may not read the events.
 * @param {AbortSignal} signal
 */
export function poll(signal) {
  const timer = setInterval(() => document.hidden || announce(""), POLL_MS);
  signal.addEventListener("abort", () => clearInterval(timer));
}

/**
 * `EventSource` cannot send a token, so the stream is read by hand.
 * @param {AbortSignal} signal
 * @param {() => void} opened
 */
async function stream(signal, opened) {
  const response = await request("GET", "/v1/events", {
    headers: { accept: "text/event-stream" },
    signal,
  });
  const reader = response.body?.pipeThrough(new TextDecoderStream()).getReader();
  opened();
  announce("");
  let rest = "";
  for (let chunk = await reader?.read(); chunk && !chunk.done; chunk = await reader?.read()) {
    const lines = (rest + chunk.value).split("\n");
    rest = lines.pop() ?? "";
    lines.filter((line) => line.startsWith("event: ")).forEach((line) => announce(line.slice(7)));
  }
}

/** @param {string} type */
function announce(type) {
  listeners.forEach((listener) => listener(type));
}

/** @param {number} milliseconds */
function pause(milliseconds) {
  return new Promise((resolve) => setTimeout(resolve, milliseconds));
}
