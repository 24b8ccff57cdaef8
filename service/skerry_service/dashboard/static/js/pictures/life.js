// The best first state of the Game of Life, and what becomes of it turn by turn.

import { board, path } from "../charts/drawing.js";
import { svg } from "../dom.js";
import * as format from "../format.js";
import { Player } from "./player.js";

export const title = "Best grid";

const MOST_CELL_UPDATES = 2_000_000;

function nextState(cells, side) {
  const at = (row, column) =>
    row >= 0 && row < side && column >= 0 && column < side ? cells[row * side + column] : 0;
  return cells.map((alive, index) => {
    const [row, column] = [Math.floor(index / side), index % side];
    let neighbours = -alive;
    for (let near = row - 1; near <= row + 1; near += 1) {
      neighbours += at(near, column - 1) + at(near, column) + at(near, column + 1);
    }
    return Number(neighbours === 3 || (alive === 1 && neighbours === 2));
  });
}

export function mount(card, _, { spec }) {
  let states = [];

  function load(turn) {
    if (!states.length) return null;
    const side = Math.sqrt(states[0].length);
    while (states.length <= turn) states.push(nextState(states.at(-1), side));
    const alive = [...states[turn].keys()].filter((index) => states[turn][index]);
    const squares = alive.map(
      (index) => `M${(index % side) + 0.07} ${Math.floor(index / side) + 0.07}h.86v.86h-.86z`,
    );
    const paint = (width, height) =>
      svg(
        "g",
        { transform: board(width, height, side) },
        path("square", `M0 0h${side}v${side}H0z`),
        path("alive", squares.join("")),
      );
    const when = turn ? `after ${format.counted(turn, "turn")}` : "at the start";
    return {
      label: `Turn ${turn}`,
      draw: () => card.draw(`${format.counted(alive.length, "cell")} alive ${when}`, paint),
    };
  }

  const player = new Player("Turn", 450, load);
  card.addControls(player.element);
  return async (_, run) => {
    if (!run?.x) return;
    states = [Uint8Array.from(run.x)];
    await player.extendTo(
      Math.min(spec.problem.parameters.turns, Math.floor(MOST_CELL_UPDATES / run.x.length)),
    );
  };
}
