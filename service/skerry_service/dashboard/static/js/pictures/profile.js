// The latest population in more than two variables: a line for each individual.

import { readPopulation } from "../api.js";
import { parallelAxes } from "../charts/parallel.js";
import { nearestLine, readout } from "../charts/pointing.js";
import { keyFor, LINE } from "../charts/series.js";
import * as format from "../format.js";
import { axisOf, coordinate, variablesOf, writerFor } from "../variables.js";

export const title = "Population across the variables";

const MOST_LINES = 200;

function axis(column) {
  const ends = [column.low, column.high].map((bound) => column.values?.[bound] ?? bound);
  return { ...axisOf(column), ends: ends.map(writerFor(column, ends, 3, column.values ? 8 : 24)) };
}

export function mount(card, { columns }, { id, spec, facts }) {
  const axes = columns.map(axis);
  const row = (x) => columns.map((column) => coordinate(x, column));
  return async (_, run) => {
    if (!run?.x) return;
    const { generation, items } = await readPopulation(id, { run: run.run, island: 0 });
    const lines = [run, ...items.slice(0, MOST_LINES)];
    const [best, ...rows] = lines.map(({ x }) => row(x));
    const write = format.among(lines.map(({ value }) => value));
    const about = (at) => [
      at ? "An individual" : "The best solution",
      [[facts.objective_names[0], write(lines[at].value)], ...variablesOf(lines[at].x, columns)],
    ];
    const description = [
      `Generation ${format.count(generation ?? 0)}`,
      spec.runs > 1 && `run ${run.run}`,
      facts.islands > 1 && "island 0",
    ];
    card.draw(description.filter(Boolean).join(", "), (width, height) => {
      const { marks, pixels } = parallelAxes(width, height, axes, rows, best);
      card.aim({
        find: nearestLine([best, ...rows].map(pixels)),
        describe: (at) => readout(...about(at)),
        pick: (at) => card.open(...about(at)),
      });
      return marks;
    });
    card.explain(keyFor("line", "Individual", LINE), keyFor("model", "Best solution", LINE));
  };
}
