// JSON that keeps whole numbers beyond 2^53, as BigInt: a rounded seed would be another job.

const WHOLE = /^-?\d+$/;

export function parseExact(text) {
  // A reviver is slow on a large spec, and few texts need one.
  if (!/[^.\d]\d{16}|^-?\d{16}/.test(text)) return JSON.parse(text);
  return JSON.parse(text, (_, value, context) => {
    const rounded = typeof value === "number" && !Number.isSafeInteger(value);
    return rounded && WHOLE.test(context?.source) ? BigInt(context.source) : value;
  });
}

const SHORT = 40;

/** JSON text: on one line, or with an `indent`, on several where a part is nested or long. */
export function writeExact(value, indent = null) {
  if (typeof value === "bigint") return String(value);
  if (value === null || typeof value !== "object") return JSON.stringify(value);
  const isList = Array.isArray(value);
  const inner = indent === null ? null : `${indent}  `;
  const parts = isList
    ? value.map((item) => writeExact(item ?? null, inner))
    : Object.entries(value)
        .filter(([, item]) => item !== undefined)
        .map(([key, item]) => `${JSON.stringify(key)}: ${writeExact(item, inner)}`);
  const [open, close] = isList ? "[]" : "{}";
  const line = open + parts.join(", ") + close;
  const plain = Object.values(value).every((item) => item === null || typeof item !== "object");
  if (inner === null || (plain && (isList || line.length <= SHORT))) return line;
  return `${open}\n${inner}${parts.join(`,\n${inner}`)}\n${indent}${close}`;
}

export const writeIndented = (value) => writeExact(value, "");
