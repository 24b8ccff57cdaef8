// The first run's population in one or two variables, over the landscape, generation by generation.

import { get, picturePath, readPopulation } from "../api.js";
import { CROSS, dots, path, plane, polyline, RING, stamps } from "../charts/drawing.js";
import { nearestDot, readout } from "../charts/pointing.js";
import { scaleOver } from "../charts/scale.js";
import { keyFor, MOST_SERIES } from "../charts/series.js";
import { svg } from "../dom.js";
import * as format from "../format.js";
import { axisOf, coordinate, variablesOf } from "../variables.js";
import { Player } from "./player.js";
import { terrainImage } from "./terrain.js";

export const title = "Population on the move";

const HATCH = "m-8 4l8-8m-4 8l8-8m-4 8l8-8";

export function mount(card, { columns }, context) {
  let update = null;
  return async (_, run) => {
    // The landscape can take a moment, so the rest of the page does not wait for it.
    update ??= mountOver(await get(picturePath(context.id, "/landscape")), card, columns, context);
    await update(run);
  };
}

function mountOver({ landscape, optima: known }, card, columns, { id, spec, facts }) {
  const islands = Math.min(facts.islands, MOST_SERIES);
  const view = columns.length === 1 ? sideView : mapView;
  const paint = view(columns, landscape, marks, facts.higher_is_better);
  const description = [
    spec.runs > 1 ? "Run 0." : "",
    islands < facts.islands ? `The first ${islands} islands.` : "",
    landscape && view === mapView
      ? "The stronger the blue, the better the value."
      : "Play it, or pick a generation.",
    spec.problem.variables?.some(({ when }) => when)
      ? "An absent variable is drawn at its lowest value."
      : "",
  ].join(" ");
  let generations = [];
  let populations = new Map();
  let found = [];

  function marks(place, items, optima) {
    const kinds = [
      ["An optimum that was found", optima],
      ["An individual", items],
      ["A known optimum", known],
    ];
    const all = kinds.flatMap(([kind, some]) => some.map((one) => ({ ...one, kind })));
    const write = format.among(all.map(({ value }) => value));
    const describe = (at) =>
      readout(all[at].kind, [
        [facts.objective_names[0], write(all[at].value)],
        ...variablesOf(all[at].x, columns),
      ]);
    card.aim({ find: nearestDot(all.map(place)), describe });
    return [
      dots(items.map(place)),
      path("known", stamps(known.map(place), CROSS)),
      path("found", stamps(optima.map(place), RING)),
    ];
  }

  async function read(generation) {
    const ask = (_, island) => readPopulation(id, { run: 0, island, generation });
    const parts = await Promise.all(Array.from({ length: islands }, ask));
    return { ...parts[0], items: parts.flatMap(({ items }) => items) };
  }

  async function load(frame) {
    const generation = generations[frame];
    if (generation === undefined) return null;
    const population = populations.get(generation) ?? (await read(generation));
    populations.set(generation, population);
    const optima = generation === generations.at(-1) ? found : [];
    return {
      label: `Generation ${format.count(population.generation)}`,
      draw: () => card.draw(description, paint(population.items, optima)),
    };
  }

  const player = new Player("Generation", 110, load);
  card.addControls(player.element);

  return async (run) => {
    const latest = await read();
    if (!latest.generations.length) return;
    generations = latest.generations;
    populations = new Map([[latest.generation, latest]]);
    // Only the first run is filmed, and the page may be showing another.
    const first = run?.run > 0 && run.optima ? await get(picturePath(id, "/runs/0")) : run;
    found = first?.optima ?? [];
    card.explain(
      keyFor("dot", "Individual"),
      known.length > 0 && keyFor("known", "Known optimum", CROSS),
      found.length > 0 && keyFor("found", "Optimum found", RING),
      view === mapView &&
        landscape?.feasible?.includes(false) &&
        keyFor("hatch", "Not feasible", HATCH),
    );
    await player.extendTo(generations.length - 1);
  };
}

/** One variable: the value against it. */
function sideView([column], landscape, marks) {
  const curve = landscape?.values.map((value, index) => [landscape.nodes[0][index], value]) ?? [];
  return (items, found) => (width, height) => {
    const values = [...curve.map(([, value]) => value), ...items.map(({ value }) => value)];
    const up = { name: "Value", scale: scaleOver(values, { margin: 0.06 }) };
    const { pixel, grid, axes } = plane(width, height, axisOf(column), up);
    const place = ({ x, value }) => pixel([coordinate(x, column), value]);
    return [grid, axes, path("line", polyline(curve.map(pixel))), marks(place, items, found)];
  };
}

/** Two variables: seen from above. */
function mapView(columns, landscape, marks, higherIsBetter) {
  const href = landscape && terrainImage(landscape, higherIsBetter);
  return (items, found) => (width, height) => {
    const { box, pixel, grid, axes } = plane(width, height, ...columns.map(axisOf));
    const place = ({ x }) => pixel(columns.map((column) => coordinate(x, column) ?? column.low));
    const ground = href ? svg("image", { ...box, href, preserveAspectRatio: "none" }) : grid;
    return [ground, axes, marks(place, items, found)];
  };
}
