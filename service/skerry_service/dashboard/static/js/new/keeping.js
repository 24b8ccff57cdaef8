// Keeps the draft in the browser. A tab has its own, and a new tab takes up the last unsent one.

import { address } from "../api.js";
import { recall, remember } from "../view.js";

// Browsers allow a site about five million characters.
const ROOM_FOR_STEPS = 500_000;

export class Keeper {
  #isSafe = true;

  /** `like` is the job that the form starts from, if any. */
  constructor(draft, like) {
    this.draft = draft;
    this.key = `skerry-draft ${address("/new", { like })}`;
    addEventListener("beforeunload", (event) => this.#isSafe || event.preventDefault());
  }

  /** Restores the draft. Gives "returned" after a reload or Back, "unsent" on a new visit, or null. */
  resume() {
    const own = recall("sessionStorage", this.key);
    const [{ type }] = performance.getEntriesByType("navigation");
    const returned = own && type !== "navigate" && history.state?.hasDraft;
    const kept = own && (returned || !own.isDone) ? own : recall("localStorage", this.key);
    if (!kept) return null;
    this.draft.past = kept.past;
    this.draft.restore(kept.state);
    return returned ? "returned" : "unsent";
  }

  /** A draft that `isDone`, such as a submitted one, returns after a reload or Back alone. */
  keep({ isDone = false } = {}) {
    if (!history.state?.hasDraft) history.replaceState({ hasDraft: true }, "");
    let room = ROOM_FOR_STEPS;
    const past = this.draft.past.toReversed().filter((state) => (room -= state.length) > 0);
    const kept = { state: this.draft.state, past: past.reverse(), isDone };
    this.#isSafe = remember("sessionStorage", this.key, kept) || isDone;
    const isShared = !isDone && remember("localStorage", this.key, kept);
    // An older draft must not return in place of one that does not fit.
    if (!isShared) remember("localStorage", this.key, null);
    if (!this.#isSafe) remember("sessionStorage", this.key, null);
  }
}
