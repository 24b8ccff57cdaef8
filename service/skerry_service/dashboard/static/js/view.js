// What outlives a reload. The address holds what the reader has chosen to see, so that Back and a
// link keep it too. The browser's storage holds what was typed.

export const chosen = (name) => new URLSearchParams(location.search).get(name) ?? "";

/** An empty value takes its name out of the address. */
export function choose(values) {
  const url = new URL(location);
  for (const [name, value] of Object.entries(values)) {
    if (value === "" || value === null) url.searchParams.delete(name);
    else url.searchParams.set(name, value);
  }
  history.replaceState(null, "", url);
}

/** Keeps a select's choice in the address under `name`. Its first option is the default. */
export function followSelect(select, name, onChange) {
  if ([...select.options].some(({ value }) => value === chosen(name))) select.value = chosen(name);
  select.addEventListener("change", () => {
    choose({ [name]: select.selectedIndex ? select.value : "" });
    onChange();
  });
}

/** `storage` is "localStorage" or "sessionStorage". Any use throws if site data is blocked. */
export function recall(storage, key) {
  try {
    return JSON.parse(window[storage].getItem(key));
  } catch {
    return null;
  }
}

/** Gives false if the browser has no room for it, or blocks it. Null takes the entry out. */
export function remember(storage, key, value) {
  try {
    if (value === null) window[storage].removeItem(key);
    else window[storage].setItem(key, JSON.stringify(value));
    return true;
  } catch {
    return false;
  }
}
