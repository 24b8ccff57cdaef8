// Puts the service's objections beside the fields that they name.

import { html, withCode } from "../dom.js";

const CONTROLS = "input, select, textarea";
let marks = 0;

export function clearErrors(container) {
  for (const message of container.querySelectorAll(".field-error")) message.remove();
  for (const control of container.querySelectorAll("[aria-invalid]")) {
    control.removeAttribute("aria-invalid");
    control.removeAttribute("aria-errormessage");
  }
}

export function markField(field, text) {
  const message = html("p", { class: "field-error", id: `error-${++marks}` }, withCode(text));
  const control = field.matches(".field") && field.querySelector(CONTROLS);
  if (control) {
    control.setAttribute("aria-invalid", "true");
    control.setAttribute("aria-errormessage", message.id);
    control.after(message);
  } else {
    field.append(message);
  }
  for (let fold = field.closest("details"); fold; fold = fold.parentElement.closest("details"))
    fold.open = true;
}

/** Marks the field nearest to each error, and returns the errors that have none. */
export function showErrors(container, errors) {
  const fields = new Map(
    [...container.querySelectorAll("[data-path]")].map((field) => [field.dataset.path, field]),
  );
  const placed = [];
  const unplaced = errors.filter(({ field: name, message }) => {
    const keys = name.split(".");
    const path = keys
      .map((_, dropped) => keys.slice(0, keys.length - dropped).join("."))
      .find((path) => fields.has(path));
    if (!path) return true;
    markField(fields.get(path), path === name ? message : `${name}: ${message}`);
    placed.push(fields.get(path));
    return false;
  });
  placed[0]?.querySelector(CONTROLS)?.focus();
  return unplaced;
}
