// The fields above the table of evaluations. The address holds them under their names.

import { byId, html, show, withCode } from "../dom.js";
import * as format from "../format.js";
import { choose, chosen } from "../view.js";
import { KNOWN } from "./finding.js";

const TYPING_PAUSE = 250;
const LONGEST_TEXT = 255;
// With one of these, the box may hold conditions.
const SIGN = /[<>=]/;
// What the page writes around an error, and so comes along when one is copied.
const AROUND_AN_ERROR = /^(?:[\d,]+ × |(?:Failed|Withdrawn): )|…$/g;

export class Filters {
  #form = byId("evaluation-filters");
  #fields = [...this.#form.elements];

  constructor(context, onChange) {
    this.columnsByTitle = new Map([
      ["#", "index"],
      ["took", "seconds"],
      ...["index", "run", "worker"].map((name) => [name, name]),
      ...context.facts.objective_names.map((title, at, all) => [
        title.toLowerCase(),
        all.length > 1 ? `value[${at}]` : "value",
      ]),
    ]);
    // A variable's name wins over a heading that is spelled alike.
    this.variables = new Set(context.facts.columns.map(({ name }) => name));
    this.jobs = [context.id, ...context.facts.extended];
    offerChoices(this.#form.elements, context);
    this.fill();

    let timer;
    this.#form.addEventListener("submit", (event) => event.preventDefault());
    this.#form.addEventListener("input", ({ target }) => {
      choose({ [target.name]: target.value });
      clearTimeout(timer);
      timer = setTimeout(onChange, target.type === "search" ? TYPING_PAUSE : 0);
    });
  }

  get areSet() {
    return this.#fields.some(({ value }) => value);
  }

  /** Fills the fields from the address, and drops from it any value that they do not offer. */
  fill() {
    for (const field of this.#fields) {
      field.value = field.hidden ? "" : chosen(field.name);
      if (field.selectedIndex < 0) field.selectedIndex = 0;
    }
    choose(Object.fromEntries(this.#fields.map(({ name, value }) => [name, value])));
  }

  /** The service tries the box as conditions, and as a text to find if no row meets those. */
  query() {
    const { filter, outcome, job, of_run: run } = Object.fromEntries(new FormData(this.#form));
    const text = filter.trim();
    const named = text.length >= 8 && this.jobs.find((id) => id.startsWith(text));
    if (named) return { status: outcome, job: named, run };
    const column = (whole, before, name) =>
      before + ((!this.variables.has(name) && this.columnsByTitle.get(name.toLowerCase())) || name);
    const where = text
      .replace(/\s*&&\s*/g, " and ")
      .replace(/(^|\sand\s+)([^<>=!"]+?)(?=\s*[<>=!])/gi, column);
    const cut = (whole) => [...whole].slice(0, LONGEST_TEXT).join("");
    return {
      where: SIGN.test(text) && where === cut(where) ? where : "",
      search: cut(text.replace(AROUND_AN_ERROR, "")),
      status: outcome,
      job,
      run,
    };
  }

  complain(message) {
    this.#form.elements.filter.ariaInvalid = message ? "true" : null;
    show(byId("filter-fault"), message && withCode(format.capitalized(message)));
  }
}

function offerChoices({ filter, outcome, job, of_run: run }, { id, spec, facts }) {
  const option = (value, label) => html("option", { value }, label);
  const outcomes = [
    facts.objectives > 1 && option("front", "On the front"),
    option("feasible", "Feasible"),
    option("infeasible", "Not feasible"),
    spec.problem.steps && option("stopped", "Stopped early"),
    option("failed", "Failed"),
    option("withdrawn", "Withdrawn"),
  ];
  outcome.append(...outcomes.filter(Boolean));
  job.append(
    option(id, "This job"),
    ...facts.extended.toReversed().map((one) => option(one, `Job ${one.slice(0, 8)}`)),
    option(KNOWN, "Known at the start"),
  );
  job.hidden = facts.known === null;
  for (let number = 0; number < spec.runs; number += 1) run.append(option(number, `Run ${number}`));
  run.hidden = spec.runs === 1;
  const value = spec.problem.objective_names?.[0] ?? (facts.objectives > 1 ? "value[0]" : "value");
  filter.placeholder = `Filter, such as ${value} < 3 and seconds > 60, or a text to find`;
}
