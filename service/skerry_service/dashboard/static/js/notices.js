// Messages above a page's content, actions that happen once, and questions before them.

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

const busy = new WeakSet();

// The service may answer between the two clicks of a double one. The second then meets the button
// that has taken the place of the first, on this page or the next, and must not press it.
let repeated = false;
addEventListener(
  "click",
  ({ detail }) => {
    repeated = detail > 1;
    setTimeout(() => (repeated = false));
  },
  { capture: true },
);

/** Runs what a click on `button` asked for, and ignores further clicks meanwhile. */
export async function once(button, action) {
  if (repeated || busy.has(button)) return;
  busy.add(button);
  // Not `disabled`, which would take the keyboard's focus away.
  button.ariaDisabled = "true";
  try {
    await action();
  } finally {
    busy.delete(button);
    button.ariaDisabled = null;
  }
}

/** Opens `url`. An action that awaits this keeps its button busy until Back shows the page again. */
export function leaveFor(url) {
  location.assign(url);
  return new Promise((resolve) => addEventListener("pageshow", resolve, { once: true }));
}

/** As `once`, and says so if it fails. */
export function attempt(button, failure, action) {
  return once(button, async () => {
    show(byId("refusal"));
    try {
      await action();
    } catch (error) {
      show(byId("refusal"), notice("danger", failure, explain(error)));
      byId("refusal").scrollIntoView({ block: "nearest" });
    }
  });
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

/** Gives the value of the chosen one of `answers` ([label, value]), or undefined for "Go back". */
export function ask(question, detail, ...answers) {
  return new Promise((resolve) => {
    let chosen;
    const button = ([label, value]) => {
      const onclick = (event) => {
        // The second click of a double one must not answer a question that the first has raised.
        if (event.detail > 1) return;
        chosen = value;
        dialog.close();
      };
      const autofocus = value === undefined;
      return html("button", { type: "button", class: "button", autofocus, onclick }, label);
    };
    const onclose = () => {
      dialog.remove();
      resolve(chosen);
    };
    const dialog = html(
      "dialog",
      { class: "card question", "aria-label": question, onclose },
      html("h2", {}, question),
      html("p", {}, detail),
      html("div", { class: "row" }, [["Go back"], ...answers].map(button)),
    );
    document.body.append(dialog);
    dialog.showModal();
  });
}

/** Whether the user goes on with what cannot be undone. `deed` labels the button that does. */
export const confirmed = async (question, detail, deed) =>
  Boolean(await ask(question, detail, [deed, true]));
