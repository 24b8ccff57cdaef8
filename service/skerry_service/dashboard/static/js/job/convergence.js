// The chart of a job's best value so far.

import { convergenceLine } from "../charts/convergence.js";
import { LineChart } from "../charts/lines.js";
import { scaleSwitch } from "../charts/scale-switch.js";
import { lineLegend, seriesStyle } from "../charts/series.js";
import { byId, show } from "../dom.js";

export function mountConvergence({ id, spec, facts }) {
  const several = spec.runs > 1;
  const chart = new LineChart(
    byId("convergence"),
    several ? "Evaluations in a run" : "Evaluations",
    "No feasible value to show",
  );
  const style = { ...seriesStyle(0), label: several ? "Median" : "Best" };
  const wantsLog = scaleSwitch(byId("convergence-scale"), draw);
  let line = { x: [], y: [] };

  function draw() {
    chart.draw([{ ...line, ...style }], wantsLog(line.y));
  }

  const measure = facts.objectives > 1 ? "The front's hypervolume" : "The best value found";
  show(byId("convergence-hint"), several ? `${measure}, over ${spec.runs} runs` : measure);
  byId("convergence-legend").hidden = !several;
  show(
    byId("convergence-legend"),
    lineLegend([style, { ...style, band: true, label: "Middle half of the runs" }]),
  );
  return async () => {
    line = await convergenceLine(id, spec.runs);
    draw();
  };
}
