// The best model over the data that it was fitted to.

import { get, picturePath } from "../api.js";
import { crowd, path, plane, polyline, stamps } from "../charts/drawing.js";
import { nearestDot, readout } from "../charts/pointing.js";
import { extent, scaleOver } from "../charts/scale.js";
import { keyFor, LINE } from "../charts/series.js";
import * as format from "../format.js";

export const title = "Fitted curve";

export function mount(card, _, { id }) {
  return async (_, run) => {
    if (!run?.x) return;
    const { plot } = await get(picturePath(id, `/runs/${run.run}/fit`));
    const { across, up, observed, predicted, rows } = plot;
    const digits = format.digitsWithin(...extent(across.values));
    const describe = (row) => {
      const write = format.among([observed[row], predicted[row]]);
      return readout("A row of the data", [
        [across.name, format.value(across.values[row], digits)],
        [up, write(observed[row])],
        ["Model", write(predicted[row])],
      ]);
    };
    const axis = (name, values) => ({ name, scale: scaleOver(values, { margin: 0.04 }) });
    const pairs = (values) => across.values.map((place, index) => [place, values[index]]);
    const shownRows =
      observed.length < rows
        ? `${format.count(observed.length)} of ${format.count(rows)} rows`
        : format.counted(rows, "row");
    card.draw(`The best model so far, over ${shownRows} of data`, (width, height) => {
      const { pixel, grid, axes } = plane(
        width,
        height,
        axis(across.name, across.values),
        axis(up, [...observed, ...predicted]),
      );
      const pixels = pairs(observed).map(pixel);
      card.aim({ find: nearestDot(pixels), describe });
      const data = path("datum", stamps(pixels));
      const model = path("model", polyline(pairs(predicted).map(pixel)));
      return [grid, axes, crowd(observed.length, data, model)];
    });
    card.explain(keyFor("datum", "Data"), keyFor("model", "Model", LINE));
  };
}
