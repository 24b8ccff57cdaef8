// With `steps`: each evaluation's values on its way, where it was stopped, and what that saved.

import { drawing, path, plane, polyline, stamps } from "../charts/drawing.js";
import { nearestLine, pointing, readout } from "../charts/pointing.js";
import { scaleOver, scaleSwitch } from "../charts/scale.js";
import { keyFor, LINE } from "../charts/series.js";
import { byId, show } from "../dom.js";
import * as format from "../format.js";
import { findRow } from "./finding.js";

const BAR = "m0-4v8";
// Later kinds are drawn over earlier ones.
const KINDS = {
  stopped: "Stopped",
  failed: "Failed",
  infeasible: "Not feasible",
  feasible: "Whole",
  best: "Best",
};

export function mountCurves({ spec }, redraw) {
  const { steps } = spec.problem;
  const draw = drawing(byId("curves"));
  const aim = pointing(byId("curves").parentElement);
  const wantsLog = scaleSwitch(byId("curves-scale"), redraw);

  return (curves, name) => {
    byId("curves-card").hidden = !curves?.items.length;
    if (!curves?.items.length) return;
    const { items, total, stopped, spared } = curves;
    const values = items.flatMap(({ corners }) => corners.map(([, value]) => value));
    const across = { name: "Step", scale: scaleOver([1, steps], { margin: 0.01 }), whole: true };
    const up = { name, scale: scaleOver(values, { log: wantsLog(values), margin: 0.04 }) };
    const having = (kind) => items.filter(({ status }) => status === kind);
    const kinds = Object.keys(KINDS).filter((kind) => having(kind).length);

    function describe(at) {
      const { index, status, corners } = items[at];
      const [step, value] = corners.at(-1);
      return readout(`Evaluation #${index}, ${KINDS[status].toLowerCase()}`, [
        ["Last step", format.count(step)],
        [name, format.value(value)],
      ]);
    }

    function paint(width, height) {
      const { pixel, grid, axes } = plane(width, height, across, up);
      const lines = (kind) => having(kind).map(({ corners }) => polyline(corners.map(pixel)));
      const ends = having("stopped").map(({ corners }) => pixel(corners.at(-1)));
      const find = nearestLine(items.map(({ corners }) => corners.map(pixel)));
      aim({ find, describe, pick: (at) => findRow(items[at]) });
      return [
        grid,
        axes,
        kinds.map((kind) => path(`curve is-${kind}`, lines(kind).join(""))),
        path("stop", stamps(ends, BAR)),
      ];
    }

    const share = Math.round((100 * spared) / (total * steps));
    const description = stopped
      ? `${format.count(stopped)} of ${format.counted(total, "evaluation")} stopped early, which ` +
        `saved ${format.count(spared)} of their ${format.count(total * steps)} steps (${share}%)`
      : "No evaluation has been stopped";
    show(byId("curves-hint"), description, items.length < total && `; ${items.length} are drawn`);
    draw(paint, description);
    show(
      byId("curves-legend"),
      kinds.toReversed().map((kind) => keyFor(`curve is-${kind}`, KINDS[kind], LINE)),
      stopped > 0 && keyFor("stop", "Where it was stopped", BAR),
    );
  };
}
