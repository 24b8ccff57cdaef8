// The list of jobs. The address holds its filters, and in `pages` the cursors that led to its page.

import { address, get } from "../api.js";
import { byId, html, show } from "../dom.js";
import * as format from "../format.js";
import { isActive, keepListAddress } from "../job-parts.js";
import { attempt, noWorkerNotice } from "../notices.js";
import { poll } from "../poll.js";
import { chosen } from "../view.js";
import { deleteJobs } from "./deleting.js";
import { offerExamples } from "./examples.js";
import { row } from "./row.js";

const PAGE_SIZE = 25;
const form = byId("filters");
// By id, the ticked jobs of this page and of others.
const picked = new Map();
let shown = [];
let next = null;

const cursors = () => chosen("pages").split(",").filter(Boolean);
const filters = () =>
  Object.fromEntries([...form.elements].map(({ name }) => [name, chosen(name)]));

function go(wanted, pages, { replace = false } = {}) {
  const url = address("/", { ...wanted, pages: pages.join() });
  history[replace ? "replaceState" : "pushState"](null, "", url);
  next = null;
  refreshNow();
}

function offer(select, value) {
  if (![...select.options].some((option) => option.value === value))
    select.append(html("option", { value }, value));
}

function followAddress() {
  for (const field of form.elements) {
    if (field.options) offer(field, chosen(field.name));
    field.value = chosen(field.name);
  }
}

function draw() {
  show(
    byId("jobs"),
    shown.map((job) => row(job, picked.has(job.id))),
  );
  const ticked = shown.filter(({ id }) => picked.has(id)).length;
  byId("pick-all").checked = ticked > 0 && ticked === shown.length;
  byId("pick-all").indeterminate = ticked > 0 && ticked < shown.length;
  byId("picked").hidden = !picked.size;
  const elsewhere = picked.size > ticked && `, ${picked.size - ticked} not on this page`;
  show(byId("picked-count"), `${format.count(picked.size)} selected`, elsewhere);
  show(byId("compare"), `Compare ${format.counted(picked.size, "job")}`);
}

async function refresh() {
  const [asked, wanted, pages] = [location.search, filters(), cursors()];
  const page = await get("/listing", {
    ...wanted,
    search: wanted.search.trim(),
    limit: PAGE_SIZE,
    cursor: pages.at(-1),
  });
  if (asked !== location.search) return;
  if (!page.items.length && pages.length) return go(wanted, pages.slice(0, -1), { replace: true });
  keepListAddress();

  // A search also finds the earlier jobs of a chain.
  const extended = new Set(page.items.flatMap(({ earlier }) => earlier.map(({ id }) => id)));
  shown = page.items.filter(({ id }) => !extended.has(id));
  next = page.next;
  for (const job of shown) {
    if (picked.has(job.id)) picked.set(job.id, job);
    offer(form.elements.problem, job.spec.problem.name);
    for (const tag of job.spec.tags) offer(form.elements.tag, tag);
  }
  draw();
  const noneAtAll = !shown.length && !Object.values(wanted).some(Boolean);
  byId("list").hidden = noneAtAll;
  byId("welcome").hidden = !noneAtAll;
  byId("no-match").hidden = shown.length > 0;
  byId("pages").hidden = !next && !pages.length;
  byId("older").disabled = !next;
  byId("newer").disabled = !pages.length;
  // The examples are folded away once the user has jobs of their own.
  const isNewcomer = !location.search && shown.every(({ spec }) => spec.tags.includes("example"));
  if (noneAtAll || (byId("offer").hidden && isNewcomer)) byId("offer").open = true;
  byId("offer").hidden = false;

  const stranded = shown.some(isActive) && !(await get("/v1/workers")).items.length;
  show(
    byId("waiting"),
    stranded && noWorkerNotice("Jobs are waiting because no worker is running"),
  );
}

function pick(jobs, isPicked) {
  for (const job of jobs) {
    if (isPicked) picked.set(job.id, job);
    else picked.delete(job.id);
  }
  draw();
}

followAddress();
const refreshNow = poll(refresh, 1.5);

addEventListener("popstate", () => {
  followAddress();
  refreshNow();
});
form.addEventListener("submit", (event) => event.preventDefault());
form.addEventListener("input", ({ target }) => {
  // Back undoes a whole search, and not each of its letters.
  const replace = target.name === "search" && Boolean(chosen("search"));
  go(Object.fromEntries(new FormData(form)), [], { replace });
});
byId("older").addEventListener("click", () => next && go(filters(), [...cursors(), next]));
byId("newer").addEventListener("click", () => go(filters(), cursors().slice(0, -1)));
byId("offer").addEventListener("toggle", () => offerExamples(byId("examples")));

byId("jobs").addEventListener("change", ({ target }) =>
  pick(
    shown.filter(({ id }) => id === target.value),
    target.checked,
  ),
);
byId("pick-all").addEventListener("change", ({ target }) => pick(shown, target.checked));
byId("unpick").addEventListener("click", () => pick([...picked.values()], false));
byId("compare").addEventListener("click", () =>
  location.assign(address("/compare", { jobs: [...picked.keys()].join() })),
);
byId("delete")?.addEventListener("click", () =>
  attempt(byId("delete"), "Not every job was deleted", () =>
    deleteJobs([...picked.values()], (id) => picked.delete(id)).finally(refreshNow),
  ),
);
