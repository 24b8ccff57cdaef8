// Reads the spec's JSON Schema: which kind of field suits each of its parts.

/**
 * Gives `schema` without references or null, with its `kind`:
 * "variants" (objects told apart by `type`), "group", "entries" (a list of groups), "options",
 * "flag", "lines" (a list of texts), "text", "number", "list", or "json" for anything else.
 */
export function describe(schema, root) {
  const all = alternatives(schema, root);
  const forms = all.filter((form) => form.type !== "null");
  const [first] = forms;
  const described = { ...first, ...schema, optional: forms.length < all.length };
  const variants = forms.filter((form) => form.properties?.type?.const !== undefined);
  const alsoList = forms.slice(1).some((form) => form.type === "array");
  const withKind = (kind, more) => ({ ...described, alsoList, kind, ...more });

  if (variants.length) return withKind("variants", { variants, description: schema.description });
  if (first.properties) return withKind("group");
  if (first.enum) return withKind("options");
  if (first.type === "boolean") return withKind("flag");
  if (first.type === "string" && first.const === undefined) return withKind("text");
  if (first.type !== "array")
    return withKind(["object", undefined].includes(first.type) ? "json" : "number");
  const item = describe(first.items ?? {}, root);
  if (item.kind === "group") return withKind("entries", { item });
  if (item.kind === "text") return withKind("lines");
  return withKind(first.items?.type === "array" ? "json" : "list");
}

function alternatives(schema, root) {
  if (schema.$ref) return alternatives(root.$defs[schema.$ref.split("/").at(-1)], root);
  return (schema.anyOf ?? schema.oneOf)?.flatMap((form) => alternatives(form, root)) ?? [schema];
}
