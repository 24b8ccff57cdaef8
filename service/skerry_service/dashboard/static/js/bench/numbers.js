// Numbers as people type them, and which of them are hard to believe.

const PLAIN = /^[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?$/i;
const GROUPED = /^[-+]?[1-9]\d{0,2}(?<sign>[., '’])\d{3}(\k<sign>\d{3})*(?<rest>[.,]\d*)?$/;
// A value is queried if it lies this many times the others' range beyond them.
const FAR = 2;
const ENOUGH_TO_JUDGE = 4;

/** What `typed` may mean: no number, one, or for a text such as 1,234 two. */
export function readings(typed) {
  const text = typed.normalize("NFKC").trim().replace(/^[−–]/, "-");
  // Normalizing would make 102 of 10².
  if (/\p{No}/u.test(typed)) return [];
  const plain = text.replace(",", ".");
  const found = PLAIN.test(plain) ? [Number(plain)] : [];
  const { sign, rest } = GROUPED.exec(text)?.groups ?? {};
  // A single point is a decimal point, since the page writes its own numbers so.
  if (sign && sign !== rest?.[0] && !(sign === "." && found.length)) {
    found.push(Number(text.replaceAll(sign, "").replace(",", ".")));
  }
  return found.filter(Number.isFinite);
}

/** The range of the believable values, among those `stored` and those `typed` now. */
export function believable(stored, typed) {
  let trusted = stored;
  if (stored.length < ENOUGH_TO_JUDGE) {
    // With few stored values, the middle half of all is trusted: two slips may resemble each other.
    const all = [...stored, ...typed].sort((a, b) => a - b);
    const quarter = Math.max(all.length >> 2, 1);
    trusted = [...stored, ...all.slice(quarter, all.length - quarter)];
    // Of two, the larger is more likely to have lost its decimal sign.
    if (!trusted.length) trusted = all.sort((a, b) => Math.abs(a) - Math.abs(b)).slice(0, 1);
  }
  let [low, high] = [Math.min(...trusted), Math.max(...trusted)];
  for (const _ of typed) {
    const size = Math.max(Math.abs(low), Math.abs(high));
    const reach = FAR * Math.max(high - low, size * (trusted.length < ENOUGH_TO_JUDGE ? 1 : 0.05));
    const near = typed.filter((value) => low - reach <= value && value <= high + reach);
    [low, high] = [Math.min(low, ...near), Math.max(high, ...near)];
  }
  return [low, high];
}
