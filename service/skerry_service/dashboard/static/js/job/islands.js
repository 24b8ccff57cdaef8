// Best, mean and diversity of each island or species in one run, a few islands at a time.

import { get, jobPath } from "../api.js";
import { LineChart } from "../charts/lines.js";
import { scaleSwitch } from "../charts/scale-switch.js";
import { lineLegend, MOST_SERIES, seriesStyle } from "../charts/series.js";
import { byId, html, show } from "../dom.js";

const POINTS = 200;
const COLUMNS = ["best", "mean", "diversity"];

export function mountIslands({ id, spec, facts, refresh }) {
  const [one, many] = facts.coevolves ? ["Species", "Species"] : ["Island", "Islands"];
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

  async function read(island) {
    const { items } = await get(jobPath(id, "/generations"), {
      run: byId("run").value,
      island,
      points: POINTS,
      limit: POINTS,
    });
    const label = facts.islands > 1 ? `${one} ${island}` : "Population";
    return { rows: items, style: { ...seriesStyle(island), label, width: 1.5 } };
  }

  if (facts.objectives > 1) {
    // A front has no mean, and its best is its hypervolume.
    byId("islands-mean").parentElement.hidden = true;
    show(byId("islands-best").previousElementSibling, "Hypervolume");
  }
  show(byId("islands-title"), facts.islands > 1 ? many : "Population");
  offer(byId("run"), spec.runs, 1, (run) => `Run ${run}`, refresh);
  offer(
    byId("first-island"),
    facts.islands,
    MOST_SERIES,
    (first) => `${many} ${first}–${endOf(first) - 1}`,
    refresh,
  );
  return async () => {
    const first = Number(byId("first-island").value);
    islands = await Promise.all(
      Array.from({ length: endOf(first) - first }, (_, index) => read(first + index)),
    );
    draw();
  };
}

function offer(select, total, step, label, onChange) {
  for (let value = 0; value < total; value += step)
    select.append(html("option", { value }, label(value)));
  select.hidden = total <= step;
  select.addEventListener("change", onChange);
}
