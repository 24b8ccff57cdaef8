// Messages that stand above a page's content.

import { byId, html, icon, show } from "./dom.js";

export function notice(tone, title, ...details) {
  return html(
    "div",
    { class: `notice ${tone}` },
    icon(tone === "info" ? "info" : "warning"),
    html("div", { class: "stack" }, html("strong", {}, title), details),
  );
}

export function explain(error) {
  const reasons = error.errors?.map(({ field, message }) =>
    field ? `${field}: ${message}` : message,
  );
  return (reasons?.length ? reasons : [error.message]).map((reason) => html("p", {}, reason));
}

/** Runs what a click on `button` asked for, once at a time, and says so if it fails. */
export async function attempt(button, failure, action) {
  // Not `disabled`, which would take the keyboard's focus away.
  if (button.ariaDisabled === "true") return;
  button.ariaDisabled = "true";
  show(byId("refusal"));
  try {
    await action();
  } catch (error) {
    show(byId("refusal"), notice("danger", failure, explain(error)));
    byId("refusal").scrollIntoView({ block: "nearest" });
  } finally {
    button.ariaDisabled = null;
  }
}

export function noWorkerNotice(title) {
  return notice(
    "warning",
    title,
    html(
      "p",
      {},
      "Start one with ",
      html("code", {}, "skerry worker"),
      ". Waiting jobs then go on by themselves.",
    ),
  );
}
