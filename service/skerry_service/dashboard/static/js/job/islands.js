// Best, mean and diversity of each island or species in one run, a few islands at a time.

import { get, jobPath } from "../api.js";
import { LineChart } from "../charts/lines.js";
import { scaleSwitch } from "../charts/scale.js";
import { lineLegend, MOST_SERIES, seriesStyle } from "../charts/series.js";
import { byId, html, show } from "../dom.js";
import { speciesName } from "../pictures/species.js";
import { followSelect } from "../view.js";

const POINTS = 200;
const COLUMNS = ["best", "mean", "diversity"];

export function mountIslands({ id, spec, facts, refresh }) {
  const many = facts.species ? "Species" : "Islands";
  const charts = COLUMNS.map((column) => new LineChart(byId(`islands-${column}`), "Generation"));
  const wantsLog = scaleSwitch(byId("islands-scale"), draw);
  const endOf = (first) => Math.min(first + MOST_SERIES, facts.islands);
  let islands = [];

  function draw() {
    const log = wantsLog(islands.flatMap(({ rows }) => rows.map((row) => row.best)));
    COLUMNS.forEach((column, index) => {
      const line = ({ rows, style }) => ({
        ...style,
        x: rows.map((row) => row.generation),
        y: rows.map((row) => row[column]),
      });
      charts[index].draw(islands.map(line), log && column !== "diversity");
    });
    show(
      byId("islands-legend"),
      facts.islands > 1 && lineLegend(islands.map(({ style }) => style)),
    );
  }

  async function read(run, island) {
    const { items } = await get(jobPath(id, "/generations"), {
      run,
      island,
      points: POINTS,
      limit: POINTS,
    });
    const name = facts.species ? speciesName(facts.species[island]) : `Island ${island}`;
    const label = facts.islands > 1 ? name : "Population";
    return { rows: items, style: { ...seriesStyle(island), label, width: 1.5 } };
  }

  if (facts.objectives > 1) {
    // A front has no mean, and its best is its hypervolume.
    byId("islands-mean").parentElement.hidden = true;
    show(byId("islands-best").previousElementSibling, "Hypervolume");
  }
  show(byId("islands-title"), facts.islands > 1 ? many : "Population");
  // The picture of the species has these very lines.
  byId("islands-best").parentElement.hidden = facts.species?.length <= MOST_SERIES;
  const chooser = byId("first-island");
  for (let first = 0; first < facts.islands; first += MOST_SERIES)
    chooser.append(html("option", { value: first }, `${many} ${first}–${endOf(first) - 1}`));
  chooser.hidden = facts.islands <= MOST_SERIES;
  followSelect(chooser, "islands", refresh);

  return async (run) => {
    const first = Number(chooser.value);
    show(byId("islands-hint"), "Generation by generation", spec.runs > 1 && `, in run ${run}`);
    islands = await Promise.all(
      Array.from({ length: endOf(first) - first }, (_, index) => read(run, first + index)),
    );
    draw();
  };
}
