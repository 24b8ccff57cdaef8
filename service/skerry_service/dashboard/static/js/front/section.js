// Choosing from a run's front: its picture, ranges that narrow it, its table, and the chosen point.

import { readout } from "../charts/pointing.js";
import { extent, scaleOver } from "../charts/scale.js";
import { keyFor, LINE, SMALL_RING } from "../charts/series.js";
import { byId, html, show } from "../dom.js";
import * as format from "../format.js";
import { headings, listenTo, Pager } from "../paging.js";
import {
  alignmentOf,
  coordinate,
  MOST_IN_A_ROW,
  restColumn,
  valueIn,
  variablesOf,
  writerFor,
} from "../variables.js";
import { choose, chosen } from "../view.js";
import { mountChart } from "./chart.js";
import { frontCsv } from "./csv.js";
import { Ranges } from "./ranges.js";

const PAGE_SIZE = 10;

// A live front changes its order, so a member goes by its values.
const keyOf = ({ values }) => values.join("_");

/** Returns a function that shows a run's front. The chosen point goes to `showSolution`. */
export function mountFront({ id, spec, facts }, showSolution) {
  const objectives = facts.objective_names.map((name, at) => ({
    name,
    maximize: facts.maximize[at],
    read: ({ values }) => values[at],
    writerFor: format.among,
  }));
  const variables = facts.columns.map((column) => ({
    ...column,
    read: ({ x }) => valueIn(x, column),
    rank: ({ x }) => coordinate(x, column),
    writerFor: (values, least) => writerFor(column, values, least),
  }));
  const quantities = [...objectives, ...variables.slice(0, MOST_IN_A_ROW)];
  const ranges = new Ranges(objectives, variables, restart);
  const pager = new Pager(byId("front-pager"), "front_page", PAGE_SIZE, draw);
  const drawChart = mountChart(objectives, { describe, pick, onDrag: (to) => ranges.set(to) });
  let [run, kept] = [null, []];

  const valuesOf = ({ values }) =>
    objectives.map(({ name, read }, at) => [name, format.among(run.front.map(read))(values[at])]);

  function describe(member) {
    const title = kept.includes(member) ? "A point of the front" : "Outside the ranges";
    return readout(title, [...valuesOf(member), ...variablesOf(member.x, facts.columns)]);
  }

  function pick(member) {
    choose({ point: keyOf(member) });
    if (kept.includes(member)) pager.turnTo(kept.indexOf(member));
    draw();
  }

  function restart() {
    pager.turnTo(0);
    draw();
  }

  function draw() {
    const members = run.front;
    const sort = chosen("front_sort");
    kept = sorted(ranges.narrow(members), quantities, sort);
    const wanted = members.find((member) => keyOf(member) === chosen("point"));
    const picked = wanted ?? balanced(kept, objectives);
    const all = format.counted(members.length, "solution");
    const description = [
      run.feasible === false
        ? "No solution is feasible; this one violates the constraints least"
        : `${all} that no other beats in every objective`,
      spec.runs > 1 ? `, in run ${run.run}` : "",
    ].join("");
    show(byId("front-hint"), `${description}. Click to choose, drag to narrow.`);
    drawChart({ members, kept, picked }, description);
    showLegend(objectives.length === 2, kept.length < members.length);
    showTable(picked, sort);
    show(byId("front-count"), `${format.count(kept.length)} of ${all} within the ranges`);
    byId("download-front").disabled = !kept.length;
    const isOutside = wanted && !kept.includes(wanted);
    const standIn = `the most balanced${chosen("point") ? ", as yours is not on this front" : ""}`;
    return showSolution(
      picked && {
        title: "Chosen point",
        hint: isOutside ? "outside the ranges" : !wanted && standIn,
        x: picked.x,
        values: valuesOf(picked),
        run: run.run,
        member: keyOf(picked),
      },
    );
  }

  function showTable(picked, sort) {
    const rows = pager.pageOf(kept, "No point lies within the ranges");
    const column = (quantity, at) => {
      const write = quantity.writerFor(rows.map(quantity.read), at < objectives.length ? 6 : 4);
      return {
        title: quantity.name,
        sort: quantity.at !== null && quantity.name,
        class: alignmentOf(quantity),
        cell: (member) => write(quantity.read(member)),
      };
    };
    const columns = [...quantities.map(column), restColumn(facts)].filter(Boolean);
    const line = (member) =>
      html(
        "tr",
        { "data-key": keyOf(member), tabindex: 0, "aria-current": member === picked && "true" },
        columns.map((one) => html("td", { class: one.class }, one.cell(member))),
      );
    show(byId("front-table"), headings(columns, sort), html("tbody", {}, rows.map(line)));
  }

  listenTo(byId("front-table"), {
    onSort(sort) {
      choose({ front_sort: sort });
      restart();
    },
    onRow(key) {
      pick(kept.find((member) => keyOf(member) === key));
      byId("solution").scrollIntoView({ block: "nearest" });
    },
  });
  byId("download-front").addEventListener("click", ({ detail }) => {
    if (detail > 1) return;
    const names = spec.problem.objective_names ?? objectives.map((_, at) => `value[${at}]`);
    const href = URL.createObjectURL(frontCsv(kept, names));
    html("a", { href, download: `${id}-front.csv` }).click();
  });

  return (shownRun) => {
    const hasFront = shownRun?.front?.length > 0;
    for (const card of document.querySelectorAll(".from-front")) card.hidden = !hasFront;
    if (!hasFront) return showSolution(null);
    run = shownRun;
    return draw();
  };
}

function showLegend(hasDots, isNarrowed) {
  const [within, outside, picked] = hasDots
    ? [["dot"], ["left"], ["found", SMALL_RING]]
    : ["line", "left-line", "model"].map((kind) => [kind, LINE]);
  const key = ([kind, shape], label) => keyFor(kind, label, shape);
  show(
    byId("front-legend"),
    key(within, isNarrowed ? "Within the ranges" : "Solution"),
    isNarrowed && key(outside, "Outside"),
    key(picked, "Chosen"),
  );
}

/** Members that lack the variable come last. */
function sorted(members, quantities, sort) {
  const by = quantities.find(({ name }) => [name, `-${name}`].includes(sort));
  if (!by) return members;
  const [rank, sign] = [by.rank ?? by.read, sort === by.name ? 1 : -1];
  const key = (member) => sign * (rank(member) ?? sign * Number.MAX_VALUE);
  return members.toSorted((a, b) => key(a) - key(b));
}

/** The member nearest to the best of every objective, each scaled to its extent. */
function balanced(members, objectives) {
  const shortfalls = objectives.map(({ read, maximize }) => {
    const { place } = scaleOver(extent(members.map(read)));
    return (member) => (maximize ? 1 - place(read(member)) : place(read(member)));
  });
  const distances = members.map((member) => Math.hypot(...shortfalls.map((of) => of(member))));
  return members[distances.indexOf(extent(distances)[0])];
}
