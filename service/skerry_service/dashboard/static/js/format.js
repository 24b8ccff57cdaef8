// Numbers and times as people read them.

const whole = new Intl.NumberFormat("en");
const short = new Intl.NumberFormat("en", { notation: "compact", maximumSignificantDigits: 4 });
const relative = new Intl.RelativeTimeFormat("en", { style: "short" });

export const count = (number) => whole.format(number);

export const shortCount = (number) => short.format(number).replace("K", "k");

export const percent = (fraction) => `${Math.floor(fraction * 100 + 1e-9)}%`;

export const counted = (number, one, many = `${one}s`) =>
  `${count(number)} ${number === 1 ? one : many}`;

export const capitalized = (text) => text.charAt(0).toUpperCase() + text.slice(1);

export function value(number, digits = 6) {
  if (number === null || number === undefined) return "–";
  const rounded = Number(Number(number).toPrecision(digits));
  const size = Math.abs(rounded);
  if (size !== 0 && (size < 1e-3 || size >= 1e7)) return rounded.toExponential().replace("e+", "e");
  return String(Number.isInteger(number) ? number : rounded);
}

export function duration(seconds) {
  if (seconds < 1) return `${Math.round(Math.max(seconds, 0) * 1000)} ms`;
  if (seconds < 60) return `${seconds.toFixed(seconds < 10 ? 1 : 0)} s`;
  const minutes = Math.floor(seconds / 60);
  if (minutes < 60) return `${minutes} min ${Math.floor(seconds % 60)} s`;
  return `${count(Math.floor(minutes / 60))} h ${minutes % 60} min`;
}

export function ago(time) {
  const seconds = (Date.now() - Date.parse(time)) / 1000;
  for (const [unit, length] of [
    ["day", 86400],
    ["hour", 3600],
    ["minute", 60],
    ["second", 1],
  ]) {
    if (seconds >= Math.max(length, 5)) return relative.format(-Math.floor(seconds / length), unit);
  }
  return "just now";
}

export const clipped = (text, length) =>
  text.length > length ? `${text.slice(0, length)}…` : text;
