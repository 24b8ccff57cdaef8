// Entries that are not stored yet. The browser keeps them, so that a reload or an outage loses none.

import { byId, show } from "../dom.js";
import { explain, notice, once } from "../notices.js";
import { recall, remember } from "../view.js";
import { FieldError } from "./entries.js";

export class Drafts extends Map {
  /** `onChange` is called when another tab has changed them. */
  constructor(name, onChange) {
    super();
    this.name = `skerry-${name}`;
    this.#load();
    addEventListener("storage", ({ key }) => {
      if (key !== this.name) return;
      this.#load();
      onChange();
    });
  }

  #load() {
    this.clear();
    for (const entry of recall("localStorage", this.name) ?? []) this.set(entry.key, entry);
  }

  keep() {
    remember("localStorage", this.name, this.size ? [...this.values()] : null);
  }

  /** Takes what was typed or ticked in one of an entry's controls. */
  take(entry, control) {
    if (control.name === "failed") entry.failed = control.checked;
    else entry.texts[control.name] = control.value;
    this.set(entry.key, entry).keep();
  }
}

/** Runs what a click on `button` asked for. A fault appears in `verdict`, and its field gets the focus. */
export function storing(button, verdict, action) {
  return once(button, async () => {
    show(byId(verdict));
    try {
      await action();
    } catch (error) {
      const kept = notice("danger", "Not stored. What you typed is kept", explain(error));
      show(byId(verdict), error.message && kept);
      byId(verdict).scrollIntoView({ block: "nearest" });
      if (!(error instanceof FieldError)) return;
      const { key, name } = error.place;
      const field = document.querySelector(`[data-entry="${key}"] [name="${CSS.escape(name)}"]`);
      field?.focus();
      field?.select?.();
    }
  });
}
