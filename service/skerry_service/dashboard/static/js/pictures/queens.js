// The best placement of the queens. One that is under attack is drawn hollow.

import { board, path } from "../charts/drawing.js";
import { keyFor } from "../charts/series.js";
import { svg } from "../dom.js";
import * as format from "../format.js";

export const title = "Best board";

const CROWN = "m.27.66-.09-.36.2.15.12-.24.12.24.2-.15-.09.36zm0 .06h.46v.07h-.46z";
const KEY = "m-5-5h10v10h-10z";

// Queens on one of these lines attack each other.
const lines = ([row, column]) => [`r${row}`, `c${column}`, `d${row - column}`, `a${row + column}`];

function chequers(size) {
  const rows = Array.from({ length: size }, (_, row) => `M${row % 2 ? 0 : 1} ${row + 0.5}H${size}`);
  return svg("path", { class: "mark-shade", d: rows.join(""), "stroke-dasharray": "1 1" });
}

export function mount(card) {
  return (_, run) => {
    if (!run?.x) return;
    const size = run.x.length / 2;
    const queens = Array.from({ length: size }, (_, index) =>
      run.x.slice(2 * index, 2 * index + 2),
    );
    const counts = new Map();
    for (const line of queens.flatMap(lines)) counts.set(line, (counts.get(line) ?? 0) + 1);
    const isSafe = (queen) => lines(queen).every((line) => counts.get(line) === 1);
    const [safe, attacked] = [queens.filter(isSafe), queens.filter((queen) => !isSafe(queen))];
    const crowns = (some) => some.map(([row, column]) => `M${column} ${row}${CROWN}`).join("");
    card.draw(
      `${safe.length} of ${format.counted(size, "queen")} safe from attack`,
      (width, height) =>
        svg(
          "g",
          { transform: board(width, height, size) },
          path("square", `M0 0h${size}v${size}H0z`),
          chequers(size),
          path("piece", crowns(safe)),
          path("attacked", crowns(attacked)),
        ),
    );
    card.explain(
      attacked.length > 0 && [
        keyFor("piece", "Safe", KEY),
        keyFor("attacked", "Under attack", KEY),
      ],
    );
  };
}
