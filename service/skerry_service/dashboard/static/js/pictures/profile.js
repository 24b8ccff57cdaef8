// The latest population in more than two variables: a line for each individual.

import { readPopulation } from "../api.js";
import { parallelAxes } from "../charts/parallel.js";
import * as format from "../format.js";
import { axisOf, coordinate, shown } from "../variables.js";
import { keyFor, LINE } from "./marks.js";

export const title = "Population across the variables";

const MOST_LINES = 200;

function axis(column) {
  const end = (bound) => format.clipped(shown(column.values ? column.values[bound] : bound, 3), 8);
  return { ...axisOf(column), ends: [column.low, column.high].map(end) };
}

export function mount(card, { columns }, { id, spec, facts }) {
  const axes = columns.map(axis);
  const row = (x) => columns.map((column) => coordinate(x, column));
  return async ({ best }) => {
    if (!best?.x) return;
    const { generation, items } = await readPopulation(id, {
      run: best.run,
      island: 0,
    });
    const rows = items.slice(0, MOST_LINES).map(({ x }) => row(x));
    const description = [
      `Generation ${format.count(generation ?? 0)}`,
      spec.runs > 1 && `run ${best.run}`,
      facts.islands > 1 && "island 0",
    ];
    card.draw(description.filter(Boolean).join(", "), (width, height) =>
      parallelAxes(width, height, axes, rows, row(best.x)),
    );
    card.explain(keyFor("line", "Individual", LINE), keyFor("model", "Best solution", LINE));
  };
}
