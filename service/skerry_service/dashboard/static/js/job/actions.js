// The buttons and menus that act on a job.

import { jobPath, post, remove } from "../api.js";
import { byId } from "../dom.js";
import { listAddress, submitAndOpen, title } from "../job-parts.js";
import { attempt, confirmed, leaveFor } from "../notices.js";

/** Returns a function that offers the actions which suit a job's status. */
export function mountActions(context) {
  const { id, spec, refresh } = context;
  let spent = 0;
  const change = (action) => async () => {
    await post(jobPath(id, `/${action}`));
    refresh();
  };
  async function cancel() {
    const detail = "It cannot be resumed. What it has computed stays, and it can be extended.";
    if (await confirmed(`Cancel “${title({ spec })}”?`, detail, "Cancel the job"))
      await change("cancel")();
  }
  async function discard() {
    const detail = "All its results are deleted with it.";
    if (!(await confirmed(`Delete “${title({ spec })}”?`, detail, "Delete the job"))) return;
    await remove(jobPath(id));
    await leaveFor(listAddress());
  }
  const extend = async () => (await import("./extending.js")).offerExtension(context, spent);
  const ended = ["succeeded", "failed", "cancelled"];
  const actions = [
    { name: "pause", done: "paused", when: ["queued", "running"], act: change("pause") },
    { name: "resume", done: "resumed", when: ["paused", "failed"], act: change("resume") },
    { name: "cancel", done: "cancelled", when: ["queued", "running", "paused"], act: cancel },
    { name: "extend", done: "extended", when: ended, act: extend },
    { name: "again", done: "submitted", when: ended, act: () => submitAndOpen(spec) },
    { name: "delete", done: "deleted", when: ["paused", ...ended], act: discard },
  ].filter(({ name }) => byId(name)); // A read-only token gets none of these buttons.

  for (const { name, done, act } of actions) {
    byId(name).addEventListener("click", () => attempt(byId(name), `The job was not ${done}`, act));
  }
  closeMenusWhenLeft();

  return ({ status, progress }) => {
    spent = progress.evaluations / spec.runs;
    const focused = document.activeElement;
    for (const { name, when } of actions) byId(name).hidden = !when.includes(status);
    // A job whose time ran out with no answer has nothing left to resume.
    const isUsedUp = progress.fraction === 1 && !progress.evaluations;
    if (isUsedUp && byId("resume")) byId("resume").hidden = true;
    if (focused.hidden) document.querySelector(".actions > button:not([hidden])").focus();
  };
}

function closeMenusWhenLeft() {
  for (const menu of document.querySelectorAll(".menu")) {
    const summary = menu.querySelector("summary");
    document.addEventListener("click", ({ target }) => {
      if (!summary.contains(target)) menu.open = false;
    });
    menu.addEventListener("keydown", ({ key }) => {
      if (key !== "Escape") return;
      menu.open = false;
      summary.focus();
    });
  }
}
