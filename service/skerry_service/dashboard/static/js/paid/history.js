// Every value in its order or over time, after those that the job knew at its start.

import { drawing, path, plane, polyline, text } from "../charts/drawing.js";
import { scaleOver } from "../charts/scale.js";
import { keyFor, LINE } from "../charts/series.js";
import { byId, show, svg } from "../dom.js";
import * as format from "../format.js";
import { choose, chosen } from "../view.js";
import { dotMarks, pixelsOf, pointingAtDots, statusKeys, stripFor } from "./dots.js";
import { timeAxis } from "./timeline.js";

export function mountHistory(context, redraw) {
  const { spec } = context;
  const draw = drawing(byId("history"));
  const aim = pointingAtDots(byId("history").parentElement, context);
  const buttons = [...byId("history-axis").children];
  byId("history-axis").addEventListener("click", ({ target }) => {
    if (target.value) choose({ along: target.value === "elapsed" ? "time" : "" });
    redraw();
  });

  return (paid, up, job) => {
    const { dots, total, earlier, noisy } = paid;
    const along = chosen("along") === "time" && paid.timeline ? "elapsed" : "count";
    for (const button of buttons) button.ariaPressed = String(button.value === along);
    const measured = job.best?.standard_error > 0 && job.best;
    const end = Math.max(...dots[along]);
    const across =
      along === "count"
        ? {
            name: spec.runs > 1 ? "Evaluations in a run" : "Evaluations",
            scale: scaleOver([0, end * 1.015]),
            whole: true,
          }
        : timeAxis(end * 1.015);

    function paint(width, height) {
      const top = stripFor(dots);
      const { box, pixel, grid, axes } = plane(width, height - top, across, up);
      const places = dots[along].map((at) => (at === null ? null : at / (across.unit ?? 1)));
      const pixels = pixelsOf(dots, places, pixel);
      const records = paid.records[along];
      const [left, right] = [box.x, pixel([end / (across.unit ?? 1), 0])[0]];
      const corners = records.map((row) => [pixels[row][0] || left, pixels[row][1]]);
      const steps = corners.flatMap(([x, y], at) => [
        [x, y],
        [corners[at + 1]?.[0] ?? right, y],
      ]);
      const edge = pixel([paid.earlier_end + 0.5, 0])[0];
      const [ground, label] = along === "count" && earlier > 0 ? before(box, edge, job) : [];
      aim(paid, pixels, top);
      return svg(
        "g",
        { transform: `translate(0 ${top})` },
        ground,
        grid,
        axes,
        label,
        dotMarks(dots, pixels, {}),
        !noisy && path("model", polyline(steps)),
        measured && path("model", `M${left} ${pixel([0, measured.value])[1]}H${right}`),
      );
    }

    const all = format.counted(total, "evaluation");
    const description =
      dots.value.length < total
        ? `${format.count(dots.value.length)} of ${all}, the best and the worst among them`
        : `${all}${earlier ? `, of which ${format.count(earlier)} came before this job` : ""}`;
    byId("history-axis").hidden = !paid.timeline;
    show(
      byId("history-hint"),
      description,
      spec.runs > 1 && `, in ${spec.runs} runs`,
      along !== "count" && earlier > 0 && ". Only this job's have a time",
    );
    draw(paint, description);
    show(
      byId("history-legend"),
      keyFor("paid age-3", "Evaluation"),
      !noisy && keyFor("model", spec.runs > 1 ? "Best so far in any run" : "Best so far", LINE),
      measured && keyFor("model", `Mean at the solution: ${format.measured(measured)}`, LINE),
      statusKeys(dots),
    );
  };
}

function before(box, edge, job) {
  const right = Math.min(edge, box.x + box.width);
  const label = job.extends ? "Before the extension" : "Known at the start";
  return [
    path("square", `M${box.x} ${box.y}H${right}v${box.height}H${box.x}z`),
    right - box.x > 135 && text(right - 6, box.y + 15, "end", label, { class: "on-shade" }),
  ];
}
