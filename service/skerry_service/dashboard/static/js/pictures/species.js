// The best of each species, generation by generation. Of many species, those that gained most.

import { get, jobPath } from "../api.js";
import { LineChart } from "../charts/lines.js";
import { suitsLog } from "../charts/scale.js";
import { lineLegend, MOST_SERIES, seriesStyle } from "../charts/series.js";
import * as format from "../format.js";
import { columnsIn } from "../variables.js";

export const title = "Best of each species";

const POINTS = 200;

/** Its variables, or the first of many. */
export function speciesName(members) {
  const all = members.join(", ");
  return all.length <= 24
    ? all
    : `${format.clipped(members[0], 16)} and ${members.length - 1} more`;
}

/**
 * A run's species as {members, label, gain, evaluations}, and the `names` of all variables.
 * One with a line has its `style`, and either its `curve` or the `island` that holds its history.
 */
export function speciesOf(run, { species }) {
  const names = species?.flat() ?? columnsIn([run.x]).map(({ name }) => name);
  const all = species ? populations(run, species) : groups(run, names);
  const byGain = all.toSorted((a, b) => b.gain - a.gain);
  const lined = species ? byGain.slice(0, MOST_SERIES) : all.filter(({ curve }) => curve?.length);
  all.filter((one) => lined.includes(one)).forEach((one, at) => (one.style = seriesStyle(at)));
  return { names, all: species ? byGain : all };
}

/** In `ccga1` and `ccga2`, each species is an island. */
function populations({ contributions = [] }, species) {
  return species.map((members, island) => ({
    ...contributions[island],
    members,
    island,
    label: speciesName(members),
  }));
}

/** `cooperative` lists the variables that stand alone last, and they share one contribution. */
function groups({ groups: all = [], contributions = [] }, names) {
  const several = all.filter((group) => group.length > 1);
  return contributions.map((contribution, index) => {
    const group = several[index] ?? all.slice(several.length).flat();
    const members = group.map((member) => (typeof member === "number" ? names[member] : member));
    const areAlone = index >= several.length;
    const label = areAlone ? `${format.count(members.length)} alone` : speciesName(members);
    return { ...contribution, members, label, areAlone };
  });
}

export function mount(card, _, { id, spec, facts }) {
  const chart = new LineChart(card.chart, "Generation");
  card.hide(true);
  return async (_, run) => {
    async function recorded(island) {
      const wanted = { run: run.run, island, points: POINTS, limit: POINTS };
      const { items } = await get(jobPath(id, "/generations"), wanted);
      return items.map(({ generation, best }) => [generation, best]);
    }
    async function line({ style, label, curve, island }) {
      const pairs = curve ?? (await recorded(island));
      const [x, y] = [0, 1].map((at) => pairs.map((pair) => pair[at]));
      return { ...style, width: 1.5, label, x, y };
    }
    const all = run?.x ? speciesOf(run, facts).all : [];
    const lined = all.filter(({ style }) => style).sort((a, b) => a.island - b.island);
    const lines = await Promise.all(lined.map(line));
    // `cooperative` and `auto` have no species until they have grouped the variables.
    card.hide(!lines.length);
    if (!lines.length) return;
    chart.draw(lines, suitsLog(lines.flatMap(({ y }) => y)));
    const description = [
      "Its best member's value, together with its partners from the others",
      all.length > lines.length && `${lines.length} of ${format.count(all.length)} species`,
      spec.runs > 1 && `run ${run.run}`,
    ];
    card.describe(description.filter(Boolean).join("; "));
    card.explain(lineLegend(lines));
  };
}
