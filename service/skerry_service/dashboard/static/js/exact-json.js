// JSON that keeps numbers as they were written. JavaScript would round a seed beyond 2^53, and
// turn an objective's argument 2.0 into 2: either makes another job.

class WrittenNumber {
  constructor(text) {
    this.text = text;
  }

  toString() {
    return this.text;
  }
}

const isPlain = (value) =>
  value === null || typeof value !== "object" || value instanceof WrittenNumber;

export const isObject = (value) => !isPlain(value) && !Array.isArray(value);

export function parseExact(text) {
  return JSON.parse(text, (_, value, { source } = {}) => {
    const changed = typeof value === "number" && source && source !== String(value);
    return changed ? new WrittenNumber(source) : value;
  });
}

const SHORT = 40;

/** JSON text: on one line, or with an `indent`, on several where a part is nested or long. */
export function writeExact(value, indent = null) {
  if (value instanceof WrittenNumber) return value.text;
  if (isPlain(value)) return JSON.stringify(value);
  const isList = Array.isArray(value);
  const inner = indent === null ? null : `${indent}  `;
  const parts = isList
    ? value.map((item) => writeExact(item ?? null, inner))
    : Object.entries(value)
        .filter(([, item]) => item !== undefined)
        .map(([key, item]) => `${JSON.stringify(key)}: ${writeExact(item, inner)}`);
  const [open, close] = isList ? "[]" : "{}";
  const line = open + parts.join(", ") + close;
  const plain = Object.values(value).every(isPlain);
  if (inner === null || (plain && (isList || line.length <= SHORT))) return line;
  return `${open}\n${inner}${parts.join(`,\n${inner}`)}\n${indent}${close}`;
}

export const writeIndented = (value) => writeExact(value, "");
