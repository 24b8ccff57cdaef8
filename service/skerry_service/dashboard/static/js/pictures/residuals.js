// What the best model leaves unexplained, and how well the data determines its parameters.

import { get, picturePath } from "../api.js";
import { crowd, path, plane, stamps } from "../charts/drawing.js";
import { nearestDot, readout } from "../charts/pointing.js";
import { extent, scaleOver } from "../charts/scale.js";
import { hint, html, show, table } from "../dom.js";
import * as format from "../format.js";

export const title = "Residuals and standard errors";

const MOST_PARAMETERS = 100;

export function mount(card, _, { id }) {
  const figures = html("div", { class: "fit-figures" });
  card.addControls(figures);
  return async (_, run) => {
    if (!run?.x) return;
    const { fit, x } = run;
    show(figures, fit ? errors(fit, x) : hint("The standard errors follow when the run ends."));
    const { plot } = await get(picturePath(id, `/runs/${run.run}/fit`));
    if (plot) card.draw(description(plot), (width, height) => marks(plot, width, height, card));
    else card.draw("No residuals are stored for the best point", () => []);
  };
}

function description({ residuals, rows }) {
  const part = residuals.length < rows ? `${format.count(residuals.length)} of ` : "";
  return `${part}${format.counted(rows, "residual")} of the best model; a pattern is what it misses`;
}

function marks({ across, up: data, residuals }, width, height, card) {
  const up = data ? `${data} − model` : "Residual";
  const reach = Math.max(...residuals.map((residual) => Math.abs(residual ?? 0))) || 1;
  const { box, pixel, grid, axes } = plane(
    width,
    height,
    { ...across, scale: scaleOver(across.values, { margin: 0.04 }) },
    { name: up, scale: scaleOver([-reach, reach], { margin: 0.06 }) },
  );
  const pixels = across.values.map((place, index) => pixel([place, residuals[index]]));
  const digits = format.digitsWithin(...extent(across.values));
  const describe = (row) =>
    readout("A residual", [
      [across.name, format.value(across.values[row], digits)],
      [up, format.value(residuals[row])],
    ]);
  card.aim({ find: nearestDot(pixels), describe });
  return [
    grid,
    axes,
    path("model", `M${box.x} ${box.y + box.height / 2}h${box.width}`),
    crowd(residuals.length, path("datum", stamps(pixels))),
  ];
}

/** A value's digits, which reach at least to the second digit of its standard error. */
const digitsFor = (value, error) => Math.max(6, format.digitsWithin(value, value + error, 3));

function errors({ standard_errors, degrees_of_freedom, r_squared, notes }, x) {
  const row = (name, value, error) => [
    name,
    typeof value === "number" ? format.value(value, digitsFor(value, error)) : "–",
    error === null ? "–" : `± ${format.value(error, 3)}`,
  ];
  const rows = Object.entries(standard_errors).flatMap(([name, error]) =>
    Array.isArray(error)
      ? error.slice(0, MOST_PARAMETERS).map((one, at) => row(`${name}[${at}]`, x[name][at], one))
      : [row(name, x[name], error)],
  );
  const columns = [
    { title: "Parameter" },
    { title: "Value", class: "number" },
    { title: "Standard error", class: "number" },
  ];
  const freedom = format.counted(degrees_of_freedom, "degree of freedom", "degrees of freedom");
  return [
    html("div", { class: "scroll", tabindex: 0 }, table(columns, rows.slice(0, MOST_PARAMETERS))),
    rows.length >= MOST_PARAMETERS && hint(`At most ${MOST_PARAMETERS} parameters are shown.`),
    hint(
      r_squared === null ? freedom : `R² = ${format.among([r_squared, 1])(r_squared)}, ${freedom}`,
    ),
    notes.map(hint),
  ];
}
