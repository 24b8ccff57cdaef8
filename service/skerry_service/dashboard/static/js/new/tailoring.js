// What the schema cannot say: which fields apply to the values chosen so far, and their order.

const VARIABLE_FIELDS = new Map([
  ["real", ["min", "max", "scale", "step"]],
  ["integer", ["min", "max", "scale", "step"]],
  ["choice", ["values"]],
  ["subset", ["count"]],
]);
const SWITCHES = ["choice", "boolean", "integer"];
// A problem's fields, the commonest first. Any other stands at the place of the "*".
const ORDER = `objective name variables rules comparisons dataset sheet missing data let goal noisy
  timeout on_error objective_names arguments * tolerance absolute_sigma reference`.split(/\s+/);
const REWORDED = new Map([
  ["tags", { description: "With commas between them, or one on each line." }],
  [
    "algorithm",
    { description: "The default is `auto`, which needs no settings, or `ga` with islands." },
  ],
  [
    "stop",
    {
      description:
        "The first rule that is met ends a run. With no limit given, it is 100,000 evaluations.",
    },
  ],
  ["problem.goal", { entered: "goals", description: "One for each objective, in their order." }],
  ["problem.dataset", { entered: "upload" }],
  ["problem.sheet", { entered: "sheet" }],
  [
    "problem.noisy",
    {
      unset: "not known",
      description:
        "Whether the same settings give another value each time. With no, none are tried twice.",
    },
  ],
  ["problem.arguments", { entered: "settings", example: "mesh = 40" }],
  [
    "problem.data",
    {
      entered: "columns",
      description:
        "In place of a file: paste a table with its header, or write a line such as `t = 0, 1, 2` for each column.",
    },
  ],
  ["known.job", { entered: "job" }],
  ["start_from.job", { entered: "job" }],
  ["known.dataset", { entered: "upload" }],
  [
    "problem.let",
    {
      entered: "definitions",
      description: "Names for parts of formulas, one on each line, such as `total = a + b`.",
    },
  ],
  [
    "problem.rules",
    {
      entered: "comparisons",
      description:
        "What no experiment may break, one on each line, such as `a + b + c == 1` or `where(solvent == 'water', heat, 0) <= 95`.",
    },
  ],
  ["known.evaluations", { entered: "json" }],
  [
    "problem.objective",
    {
      entered: "objectives",
      description: "Such as `(x - 1)^2 + y^2`. For several objectives, one on each line.",
    },
  ],
]);

/** Changing one of these changes which other fields apply. */
export const reshapes = (path) => path.at(-1) === "type" || path.join(".") === "problem.name";

/** The fields of the object `value` at `path`, as [key, schema] pairs. `parent` holds `value`. */
export function tailor(properties, value, path, benchmarks, parent) {
  const reworded = ([key, schema]) => [
    key,
    { ...schema, ...REWORDED.get([...path, key].join(".")) },
  ];
  let fields = Object.fromEntries(Object.entries(properties).map(reworded));
  if (path[1] === "variables") fields = variable(fields, value, parent);
  else if (path.join() === "problem") fields = problem(fields, value, benchmarks);
  else if (path.length === 0 && !value.extends) fields.extends = null;
  else if (path[0] === "algorithm" && path.length > 1) fields = operator(fields);
  const place = ([key, schema]) => [key, schema.entered, "*"].find((name) => ORDER.includes(name));
  const rank = (field) => (path.join() === "problem" ? ORDER.indexOf(place(field)) : 0);
  return Object.entries(fields)
    .filter(([, schema]) => schema)
    .sort((a, b) => rank(a) - rank(b));
}

/** An algorithm gives its operators defaults of its own, so the schema's might mislead. */
function operator(fields) {
  return Object.fromEntries(
    Object.entries(fields).map(([key, schema]) => [key, { ...schema, default: undefined }]),
  );
}

function variable(fields, value, siblings) {
  const own = VARIABLE_FIELDS.get(value.type ?? "real") ?? [];
  const keys = ["name", "type", ...(value.type === "choice" ? ["size", ...own] : [...own, "size"])];
  const brief = (key) => ({
    ...fields[key],
    description: null,
    tooltip: fields[key].description,
    whole: value.type === "integer" || fields[key].anyOf?.[0].type === "integer",
    isSingle: () => !value.size && ![value.min, value.max].some(Array.isArray),
  });
  const shown = Object.fromEntries(keys.map((key) => [key, brief(key)]));
  const chooser = [siblings]
    .flat()
    .find((other) => other !== value && SWITCHES.includes(other?.type));
  if (chooser || value.when) {
    const example =
      chooser?.values?.slice(0, 2).join(", ") ?? (chooser?.type === "integer" ? "2, 3" : true);
    shown.when = {
      ...brief("when"),
      label: "Only when",
      example: `Always, or such as ${chooser?.name ?? "name"} = ${example}`,
      entered: "conditions",
    };
  }
  return shown;
}

function problem(fields, value, benchmarks) {
  const benchmark =
    value.type === "benchmark" && benchmarks.find(({ name }) => name === value.name);
  for (const key of ["reference", "objective_names"]) {
    const headsColumn = key === "objective_names" && value.type === "external";
    if (!Array.isArray((benchmark || value).goal) && !value[key] && !headsColumn)
      fields[key] = null;
  }
  if (value.type === "formula") fields.constraints.entered = "comparisons";
  if (!benchmark) return fields;
  return {
    ...fields,
    name: { ...fields.name, required: true, description: benchmark.description },
    dimension: { ...fields.dimension, default: benchmark.dimension },
    bounds: benchmark.bounds && { ...fields.bounds, default: benchmark.bounds },
    parameters: Object.keys(benchmark.parameters).length > 0 && {
      properties: benchmark.parameters,
    },
  };
}

/**
 * The value to put at `path`'s parent when its `type` or benchmark has changed: what still applies,
 * and from the `shelf` what applied when it was last chosen.
 */
export function stillApplying(parent, path, value, shelf) {
  if (path[1] === "variables") {
    const place = `variable ${parent?.name}`;
    const shown = ["size", "when", ...(VARIABLE_FIELDS.get(parent?.type ?? "real") ?? [])];
    const hidden = Object.entries(shelf[place] ?? {}).filter(([key]) => !shown.includes(key));
    shelf[place] = { ...Object.fromEntries(hidden), ...parent };
    const keys = ["name", "size", "when", ...(VARIABLE_FIELDS.get(value) ?? [])];
    const kept = Object.entries(shelf[place]).filter(([key]) => keys.includes(key));
    return { name: parent?.name, type: value, ...Object.fromEntries(kept) };
  }
  if (path.at(-1) === "type") return { ...parent, type: value };
  shelf[`benchmark ${parent.name}`] = parent;
  return shelf[`benchmark ${value}`] ?? { type: parent.type, name: value };
}
