// The first run's population in one or two variables, over the landscape, generation by generation.

import { get, jobPath } from "../api.js";
import { CROSS, path, plane, polyline, RING, stamps } from "../charts/drawing.js";
import { scaleOver } from "../charts/scale.js";
import { MOST_SERIES } from "../charts/series.js";
import { svg } from "../dom.js";
import * as format from "../format.js";
import { axisOf, coordinate } from "../variables.js";
import { dots, keyFor } from "./marks.js";
import { Player } from "./player.js";
import { terrainImage } from "./terrain.js";

export const title = "Population on the move";

const MOST_FRAMES = 80;

export function mount(card, { columns, landscape, optima: known }, { id, spec, facts }) {
  const islands = Math.min(facts.islands, MOST_SERIES);
  const paint = (columns.length === 1 ? sideView : mapView)(
    columns,
    landscape,
    facts.higher_is_better,
  );
  let latest = null;
  let earlier = new Map();
  let found = [];

  async function read(generation) {
    const ask = (_, island) => get(jobPath(id, "/population"), { run: 0, island, generation });
    const populations = await Promise.all(Array.from({ length: islands }, ask));
    return {
      generation: populations[0].generation,
      items: populations.flatMap(({ items }) => items),
    };
  }

  async function load(frame) {
    if (!latest) return null;
    const frames = Math.min(latest.generation, MOST_FRAMES);
    // The service keeps more populations from the start of a run, when they move most.
    const generation = Math.round(frame + (latest.generation - frames) * (frame / frames) ** 4);
    const isLatest = frame >= frames;
    if (!isLatest && !earlier.has(generation)) earlier.set(generation, await read(generation));
    const population = isLatest ? latest : earlier.get(generation);
    const draw = () =>
      card.draw(description, paint(population.items, known, isLatest ? found : []));
    return population && { label: `Generation ${format.count(population.generation)}`, draw };
  }

  const whose = `${spec.runs > 1 ? "Run 0" : "The run"}${islands < facts.islands ? `, islands 0–${islands - 1}` : ""}`;
  const description =
    landscape && columns.length === 2
      ? `${whose}; the deeper the blue, the better the value`
      : whose;
  const player = new Player("Generation", 110, load);
  card.addControls(player.element);

  return async ({ runs }) => {
    const run = runs.find(({ run }) => run === 0);
    if (!run?.evaluations) return;
    const newest = await read();
    if (!newest.items.length) return;
    [latest, earlier, found] = [newest, new Map(), run.optima ?? []];
    card.explain(
      keyFor("dot", "Individual"),
      known.length > 0 && keyFor("known", "Known optimum", CROSS),
      found.length > 0 && keyFor("found", "Optimum found", RING),
    );
    await player.extendTo(Math.min(latest.generation, MOST_FRAMES));
  };
}

function individualsAndOptima(place, items, known, found) {
  return [
    dots(items.map(place)),
    path("known", stamps(known.map(place), CROSS)),
    path("found", stamps(found.map(place), RING)),
  ];
}

/** One variable: the value against it. */
function sideView([column], landscape) {
  const curve = landscape?.values.map((value, index) => [landscape.nodes[0][index], value]) ?? [];
  return (items, known, found) => (width, height) => {
    const values = [...curve.map(([, value]) => value), ...items.map(({ value }) => value)];
    const up = { name: "Value", scale: scaleOver(values, { margin: 0.06 }) };
    const { pixel, grid, axes } = plane(width, height, axisOf(column), up);
    const place = ({ x, value }) => pixel([coordinate(x, column), value]);
    return [
      grid,
      axes,
      path("line", polyline(curve.map(pixel))),
      individualsAndOptima(place, items, known, found),
    ];
  };
}

/** Two variables: seen from above. */
function mapView(columns, landscape, higherIsBetter) {
  const href = landscape && terrainImage(landscape, higherIsBetter);
  return (items, known, found) => (width, height) => {
    const { box, pixel, grid, axes } = plane(width, height, ...columns.map(axisOf));
    const place = ({ x }) => pixel(columns.map((column) => coordinate(x, column)));
    const ground = href ? svg("image", { ...box, href, preserveAspectRatio: "none" }) : grid;
    return [ground, axes, individualsAndOptima(place, items, known, found)];
  };
}
