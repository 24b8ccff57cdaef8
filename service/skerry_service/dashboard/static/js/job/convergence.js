// The chart of a job's best value so far.

import { get, jobPath } from "../api.js";
import { convergenceLine, sideBySide } from "../charts/convergence.js";
import { LineChart } from "../charts/lines.js";
import { scaleSwitch } from "../charts/scale.js";
import { lineLegend, seriesStyle } from "../charts/series.js";
import { byId, show } from "../dom.js";

const POINTS = 300;

export function mountConvergence({ id, spec, facts }) {
  const several = spec.runs > 1;
  // The history of evaluations has this very line.
  if (byId("history") && !several && facts.objectives === 1) {
    byId("convergence-card").hidden = true;
    return () => {};
  }
  const chart = new LineChart(
    byId("convergence"),
    several ? "Evaluations in a run" : "Evaluations",
    "No feasible value to show",
  );
  const style = { ...seriesStyle(0), label: several ? "Median" : "Best" };
  const wantsLog = scaleSwitch(byId("convergence-scale"), draw);
  const earlierStyle = { ...seriesStyle(7), dash: [], bounded: true, label: "Before the extension" };
  let [earlier, line] = [null, { x: [], y: [] }];

  function draw() {
    const lines = [earlier && { ...earlier, ...earlierStyle }, { ...line, ...style }];
    const drawn = lines.filter(Boolean);
    chart.draw(drawn, wantsLog(drawn.flatMap(({ y }) => y)));
    const band = several && { ...style, band: true, label: "Middle half of the runs" };
    byId("convergence-legend").hidden = !several && drawn.length === 1;
    show(byId("convergence-legend"), lineLegend([...drawn, band].filter(Boolean)));
  }

  const measure = facts.objectives > 1 ? "The front's hypervolume" : "The best value found";
  show(byId("convergence-hint"), several ? `${measure}, over ${spec.runs} runs` : measure);
  return async () => {
    const { items, before = 0 } = facts.extended.length
      ? (await sideBySide([id])).jobs[id]
      : await get(jobPath(id, "/convergence"), { points: POINTS });
    // The two parts share a point, so that they join.
    const joint = Math.max(items.findLastIndex(({ evaluations }) => evaluations <= before), 0);
    earlier = joint > 0 && convergenceLine(items.slice(0, joint + 1), spec.runs);
    line = convergenceLine(items.slice(joint), spec.runs);
    draw();
  };
}
