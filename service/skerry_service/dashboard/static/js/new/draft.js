// The spec being written, with all else that was entered for it, and its earlier states.
// The spec holds only what the user gave, so that defaults stay the service's.

import { isObject, parseExact, writeExact } from "../exact-json.js";

const MOST_STEPS = 100;

const BLANK = {
  spec: {},
  // By field, the {text, answers} that its value was read from, and that value as `json`.
  typed: {},
  // The fields of types that were chosen earlier, which return if that type is chosen again.
  shelf: {},
  // By field, the {name, fault} of a file that was chosen and that the service does not have.
  uploads: {},
  // JSON that cannot be read yet: its `text`, and the `edits` made in the form since.
  unreadable: null,
};

export const copyOf = (value) => parseExact(writeExact(value));

export const valueAt = (spec, path) =>
  path.reduce((part, key) => (typeof part === "object" ? part?.[key] : undefined), spec);

/** Sets the value at `path`, or with `undefined` takes it out. */
export function put(spec, path, value) {
  let parent = spec;
  path.slice(0, -1).forEach((key, depth) => {
    const holdsEntries = typeof path[depth + 1] === "number";
    // A bare name is short for {"type": name}.
    if (typeof parent[key] === "string") parent[key] = { type: parent[key] };
    if (!(holdsEntries ? Array.isArray(parent[key]) : isObject(parent[key])))
      parent[key] = holdsEntries ? [] : {};
    parent = parent[key];
  });
  if (value === undefined) delete parent[path.at(-1)];
  else parent[path.at(-1)] = value;
}

/** Fires "edit" after every change, and before it "reshape" if other fields now apply. */
export class Draft extends EventTarget {
  past = [];
  future = [];
  #edited = null;

  constructor() {
    super();
    Object.assign(this, copyOf(BLANK));
  }

  get(path) {
    return valueAt(this.spec, path);
  }

  set(path, value, entry) {
    this.#beginStep(path.join("."));
    this.#put(path, value);
    if (entry) this.typed[path.join(".")] = { ...entry, json: writeExact(value) };
    this.#announce(false);
  }

  /** As `set`, for a change after which other fields apply. `more` are further [path, value]. */
  reshape(path, value, ...more) {
    this.#beginStep(null);
    for (const change of [[path, value], ...more]) this.#put(...change);
    this.#announce(true);
  }

  /** What was typed for the value at `path`, unless that has been changed in another way since. */
  entry(path) {
    const entry = this.typed[path.join(".")];
    return entry?.json === writeExact(this.get(path)) ? entry : undefined;
  }

  /** Takes the spec from JSON, or keeps the text until it is mended. */
  takeJson(text) {
    this.#beginStep("as JSON");
    const edits = this.unreadable?.edits ?? [];
    this.unreadable = { text, edits };
    const spec = asSpec(text);
    if (spec) {
      for (const { path, value } of edits) put(spec, path, value);
      Object.assign(this, { spec, unreadable: null });
    }
    this.#announce(Boolean(spec));
  }

  discardJson() {
    this.#beginStep(null);
    this.unreadable = null;
    this.#announce(false);
  }

  startFrom(spec) {
    this.#beginStep(null);
    this.restore(writeExact({ ...BLANK, spec }));
  }

  get state() {
    return writeExact(Object.fromEntries(Object.keys(BLANK).map((key) => [key, this[key]])));
  }

  restore(state) {
    Object.assign(this, parseExact(state));
    this.#edited = null;
    this.#announce(true);
  }

  /** For a change of `uploads`. */
  refresh() {
    this.#announce(true);
  }

  undo = () => this.#move(this.past, this.future);

  redo = () => this.#move(this.future, this.past);

  #move(from, to) {
    if (!from.length) return;
    to.push(this.state);
    this.restore(from.pop());
  }

  #put(path, value) {
    put(this.spec, path, value);
    this.unreadable?.edits.push({ path, value });
  }

  /** All that is typed into one field in a row is one step to undo. */
  #beginStep(field) {
    if (field && field === this.#edited) return;
    this.#edited = field;
    this.past = [...this.past, this.state].slice(-MOST_STEPS);
    this.future = [];
  }

  #announce(reshaped) {
    if (reshaped) this.dispatchEvent(new Event("reshape"));
    this.dispatchEvent(new Event("edit"));
  }
}

function asSpec(text) {
  return jsonFault(text) ? null : parseExact(text);
}

/** Why `text` is not a spec's JSON, or null. */
export function jsonFault(text) {
  try {
    return isObject(parseExact(text)) ? null : "A spec is an object in braces.";
  } catch (error) {
    return error.message;
  }
}
