// A run's best tour, drawn to scale.

import { crowd, dots, path, polyline, stamps, text } from "../charts/drawing.js";
import { nearestDot, readout } from "../charts/pointing.js";
import { extent } from "../charts/scale.js";
import { keyFor } from "../charts/series.js";
import * as format from "../format.js";

export const title = "Best tour";

const MARGIN = 14;
const MOST_LABELS = 300;
const [LETTER, LINE_HEIGHT] = [6.6, 13];

export function mount(card, { cities, estimated, unit }) {
  const [[left, right], [bottom, top]] = [0, 1].map((axis) =>
    extent(cities.map((city) => city[axis])),
  );
  return (_, run) => {
    if (!run?.x) return;
    const { x: order, places } = run;
    const nameOf = (stop) => (places ?? order).at(stop % order.length).toString();
    const describe = (stop) =>
      readout(`Stop ${stop + 1} of ${format.count(order.length)}`, [
        ["Place", nameOf(stop)],
        ["From", nameOf(stop - 1)],
        ["To", nameOf(stop + 1)],
      ]);
    const length = [format.value(run.value), unit].filter(Boolean).join(" ");
    const description = `${format.counted(cities.length, "city", "cities")}, length ${length}`;
    card.draw(
      estimated ? `${description}; places estimated from the distances` : description,
      (width, height) => {
        const zoom = Math.min(
          (width - 2 * MARGIN) / (right - left),
          (height - 2 * MARGIN) / (top - bottom),
          1e300,
        );
        const pixels = order.map((city) => [
          width / 2 + (cities[city][0] - (left + right) / 2) * zoom,
          height / 2 - (cities[city][1] - (bottom + top) / 2) * zoom,
        ]);
        card.aim({ find: nearestDot(pixels), describe });
        return crowd(
          cities.length,
          path("line", `${polyline(pixels)}z`),
          path("city", stamps(pixels)),
          dots([pixels[0]]),
          places && labels(pixels, places, width),
        );
      },
    );
    card.explain(keyFor("dot", "First stop"), keyFor("city", "Stop"));
  };
}

/** The first name, and all that cover no other name and no stop. The rest show on pointing. */
function labels(pixels, places, width) {
  const taken = pixels.map(([x, y]) => [x - 2, y - 2, x + 2, y + 2]);
  const fits = ([left, , right]) => left >= 0 && right <= width;
  const isFree = ([left, top, right, bottom]) =>
    taken.every((box) => box[0] > right || box[2] < left || box[1] > bottom || box[3] < top);
  return pixels.slice(0, MOST_LABELS).map(([x, y], stop) => {
    const name = format.clipped(places[stop], 20);
    const [wide, half] = [LETTER * name.length, LINE_HEIGHT / 2];
    const sides = [x + 6, x - 6 - wide]
      .map((at) => [at, y - half, at + wide, y + half])
      .filter(fits);
    const box = sides.find(isFree) ?? (stop === 0 && sides[0]);
    if (!box) return null;
    taken.push(box);
    const [at, anchor] = box[0] > x ? [box[0], "start"] : [box[2], "end"];
    return text(at, y + 4, anchor, name, { class: "on-surface" });
  });
}
