// The form for a job, made from the spec's JSON Schema: a new algorithm or field needs nothing here.

import { html } from "../dom.js";
import { isObject } from "../exact-json.js";
import { copyOf } from "./draft.js";
import { entryList } from "./entries.js";
import {
  flagField,
  goalsField,
  hint,
  idOf,
  labelled,
  labelOf,
  optionsField,
  select,
  typedField,
} from "./fields.js";
import { describe } from "./schema.js";
import { tailor } from "./tailoring.js";
import { sheetField, uploadField } from "./upload.js";

// In these objects, the other fields are folded away.
const PROMINENT = new Map([
  ["", ["name", "tags", "runs", "seed"]],
  ["algorithm", ["population", "batch", "name"]],
  ["stop", ["evaluations", "generations", "seconds", "target"]],
]);

const forExternal = () => [
  [["stop"], { evaluations: 100 }],
  [["algorithm"], { type: "auto" }],
];
const BUILDERS = {
  flag: flagField,
  goals: goalsField,
  options: optionsField,
  sheet: sheetField,
  upload: uploadField,
};

export class SpecForm {
  #opened = new Set();

  constructor(draft, schema, benchmarks) {
    Object.assign(this, { draft, schema, benchmarks });
  }

  /** A card for each object at the top of the spec, and one for its plain values. */
  sections() {
    const fields = this.#fieldsOf(this.schema.properties, []);
    const isSection = ([, schema]) => ["variants", "group"].includes(schema.kind);
    const cards = fields
      .filter(isSection)
      .map(([key, schema]) => ({ optional: schema.optional, card: this.#section([key], schema) }));
    const plain = html(
      "section",
      { class: "card" },
      html("h2", {}, "Job"),
      this.#grid(
        fields.filter((field) => !isSection(field)),
        [],
      ),
    );
    const those = (optional) =>
      cards.filter((entry) => entry.optional === optional).map(({ card }) => card);
    return [...those(false), plain, ...those(true)];
  }

  #fieldsOf(properties, path) {
    const value = this.draft.get(path);
    const parent = this.draft.get(path.slice(0, -1));
    return tailor(properties, isObject(value) ? value : {}, path, this.benchmarks, parent).map(
      ([key, schema]) => {
        const described = describe(schema, this.schema);
        return [key, { ...described, kind: schema.entered ?? described.kind }];
      },
    );
  }

  #section(path, schema) {
    const used = !schema.optional || isObject(this.draft.get(path));
    const { shelf } = this.draft;
    const toggle = () => {
      if (used) shelf[path] = this.draft.get(path);
      this.draft.reshape(path, used ? undefined : (shelf[path] ?? {}));
    };
    const box =
      schema.optional &&
      html("input", {
        type: "checkbox",
        id: `${idOf(path)}-used`,
        checked: used,
        onchange: toggle,
      });
    const title = html(
      "h2",
      {},
      box ? html("label", { class: "row" }, box, labelOf(path)) : labelOf(path),
    );
    const heading = html("div", {}, title, hint(schema.description));
    return html(
      "section",
      { class: "card stack", "data-path": path.join(".") },
      heading,
      used && this.#contents(path, schema),
    );
  }

  #contents(path, schema) {
    return schema.kind === "variants"
      ? this.#variants(path, schema)
      : this.#grid(this.#fieldsOf(schema.properties, path), path);
  }

  #grid(fields, path, ...leading) {
    const prominent = PROMINENT.get(path.join("."));
    const folded = fields.filter(([key]) => prominent && !prominent.includes(key));
    const build = ([key, schema]) => this.#field([...path, key], schema);
    const shown = fields.filter((field) => !folded.includes(field));
    return html(
      "div",
      { class: "fields" },
      leading,
      shown.map(build),
      folded.length > 0 && this.#fold(path, folded, build),
    );
  }

  #fold(path, fields, build) {
    const name = path.join(".");
    const inUse = fields.some(([key]) => (this.draft.get([...path, key]) ?? null) !== null);
    const ontoggle = ({ target }) =>
      target.open ? this.#opened.add(name) : this.#opened.delete(name);
    return html(
      "details",
      { class: "fold whole", open: inUse || this.#opened.has(name), ontoggle },
      html("summary", {}, "More settings"),
      html("div", { class: "fields" }, fields.map(build)),
    );
  }

  #field(path, schema) {
    if (schema.kind === "variants") return this.#variants(path, schema, labelOf(path));
    if (schema.kind === "group")
      return this.#fieldset(path, [hint(schema.description), this.#contents(path, schema)]);
    if (schema.kind === "entries")
      return this.#fieldset(
        path,
        entryList(this.draft, path, (entry) => this.#contents(entry, schema.item)),
      );
    const build = BUILDERS[schema.kind] ?? typedField;
    return build(this.draft, path, schema);
  }

  #fieldset(path, contents) {
    return html(
      "fieldset",
      { class: "whole", "data-path": path.join(".") },
      html("legend", {}, labelOf(path)),
      contents,
    );
  }

  /** A select for `type`, then the fields of the chosen variant; under a `label`, in a frame of their own. */
  #variants(path, { variants }, label) {
    const given = this.draft.get(path);
    const named = (name) => variants.find((variant) => variant.properties.type.const === name);
    const name = typeof given === "string" ? given : given?.type;
    const { type: _, ...properties } = named(name)?.properties ?? {};

    const change = (next) => {
      const value = next && this.#asVariant(path, named(next), named);
      // Experiments by hand need a small budget, and a named algorithm shows the field `batch`.
      const unset = ([[key]]) => !Object.keys(this.draft.get([key]) ?? {}).length;
      this.draft.reshape(path, value, ...(next === "external" ? forExternal().filter(unset) : []));
    };
    const names = variants.map((variant) => variant.properties.type.const);
    const required = path.length === 1 && this.schema.required.includes(path[0]);
    const chooser = labelled(
      [...path, "type"],
      select(required ? names : [undefined, ...names], name, change),
      {},
      { label },
    );
    const description = named(name)?.description;
    if (label && !named(name)) return this.#answeringFor(path, chooser);

    const about = html("div", { class: "about" }, hint(description));
    const grid = this.#grid(
      this.#fieldsOf(properties, path),
      path,
      html("div", { class: "whole chooser" }, chooser, about),
    );
    return label ? this.#answeringFor(path, html("div", { class: "whole group" }, grid)) : grid;
  }

  #answeringFor(path, element) {
    element.dataset.path = path.join(".");
    return element;
  }

  /** Each field of `variant` gets what it last held in any variant in which it means the same. */
  #asVariant(path, variant, named) {
    const given = this.draft.get(path);
    const others = (this.draft.shelf[path] ?? []).filter(({ type }) => type !== given?.type);
    const earlier = (this.draft.shelf[path] = named(given?.type) ? [...others, given] : others);
    const value = { type: variant.properties.type.const };
    for (const [key, schema] of Object.entries(variant.properties)) {
      const meansTheSame = ({ type }) =>
        JSON.stringify(named(type).properties[key]) === JSON.stringify(schema);
      const last = earlier.findLast(meansTheSame)?.[key];
      if (last !== undefined) value[key] = copyOf(last);
    }
    if (variant.properties.variables) value.variables ??= [{ name: "x", min: -5, max: 5 }];
    if (variant.properties.name?.enum) value.name ??= variant.properties.name.enum[0];
    return value;
  }
}
