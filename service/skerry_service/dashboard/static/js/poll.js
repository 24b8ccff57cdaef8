// Keeps a page current. It asks again and again, because an event stream would hold one of the
// service's threads for every open tab.

import { ApiError } from "./api.js";
import { byId, show } from "./dom.js";
import { explain, notice } from "./notices.js";

// A slow service, or a very large job, gets this many times its answering time as a rest.
const REST = 2;

/**
 * Calls `refresh` now and then every `seconds`, while the tab is visible and until it returns
 * false. Calls never overlap. Returns a function that asks for a call at once.
 */
export function poll(refresh, seconds = 1) {
  let timer;
  let busy = false;
  let wanted = false;

  async function turn() {
    clearTimeout(timer);
    wanted = busy;
    if (busy) return;
    busy = true;
    const began = performance.now();
    const again = await refreshOrExplain(refresh);
    endLoading();
    busy = false;
    if (wanted) turn();
    else if (again && !document.hidden) {
      timer = setTimeout(
        turn,
        Math.max(seconds * 1000, Math.min(REST * (performance.now() - began), 10_000)),
      );
    }
  }

  document.addEventListener("visibilitychange", () => document.hidden || turn());
  queueMicrotask(turn);
  return turn;
}

/** Takes the sign of loading away. The first refresh does so when it ends, or earlier by itself. */
export const endLoading = () => byId("loading")?.remove();

/** For a fault in the page itself. A browser never tries again to load a module that has failed. */
export function askForReload(error) {
  reportError(error);
  const title = "A part of this page is missing. Please reload it";
  show(byId("refusal"), notice("warning", title, explain(error)));
}

async function refreshOrExplain(refresh) {
  try {
    const again = await refresh();
    show(byId("outage"));
    return again !== false;
  } catch (error) {
    if (!(error instanceof ApiError)) {
      askForReload(error);
      return true;
    }
    const passing = !error.status || error.status >= 500;
    const title = passing
      ? "This page is out of date, and keeps trying"
      : "This page cannot be updated";
    show(byId("outage"), notice("warning", title, explain(error)));
    return passing;
  }
}
