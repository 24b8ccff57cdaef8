// The spec being written. It holds only what the user gave, so that defaults stay the service's.

import { isObject } from "../exact-json.js";

export class Draft extends EventTarget {
  spec = {};

  get(path) {
    return path.reduce(
      (part, key) => (typeof part === "object" ? part?.[key] : undefined),
      this.spec,
    );
  }

  /** Sets the value at `path`, or with `undefined` takes it out. Fires "edit". */
  set(path, value) {
    let parent = this.spec;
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
    this.dispatchEvent(new Event("edit"));
  }

  /** As `set`, for a change after which other fields apply. Also fires "reshape". */
  reshape(path, value) {
    this.set(path, value);
    this.dispatchEvent(new Event("reshape"));
  }
}
