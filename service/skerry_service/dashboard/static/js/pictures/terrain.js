// A landscape of two variables as a contour map. It is translucent, so it suits both themes.

const PIXELS = 720;
const LEVELS = 12;
const WATER = [22, 124, 204];
const STONE = [128, 136, 148];

/** Each value's rank from 0 (worst) to 1 (best): ranks bring out the shape at any scale. */
function ranks(values, higherIsBetter) {
  const sorted = Float64Array.from(new Set(values.filter((value) => value !== null))).sort();
  const rankOf = new Map(
    Array.from(sorted, (value, index) => [value, index / Math.max(sorted.length - 1, 1)]),
  );
  return values.map((value) => {
    if (value === null) return NaN;
    return higherIsBetter ? rankOf.get(value) : 1 - rankOf.get(value);
  });
}

/** Reads a square grid between its nodes; `across` and `up` run from 0 to 1. */
function interpolate(grid, side, across, up) {
  const [x, y] = [across * (side - 1), up * (side - 1)];
  const [column, row] = [Math.min(Math.floor(x), side - 2), Math.min(Math.floor(y), side - 2)];
  const along = (start) => grid[start] + (grid[start + 1] - grid[start]) * (x - column);
  const below = along(row * side + column);
  return below + (along((row + 1) * side + column) - below) * (y - row);
}

/** The address of an image of the landscape. Where a constraint is violated, it is hatched. */
export function terrainImage({ side, values, feasible }, higherIsBetter) {
  const heights = Float32Array.from(ranks(values, higherIsBetter));
  const allowed = feasible && Float32Array.from(feasible);
  const image = new ImageData(PIXELS, PIXELS);
  const levels = new Uint8Array(PIXELS * PIXELS);
  for (let pixel = 0; pixel < levels.length; pixel += 1) {
    const [x, y] = [pixel % PIXELS, Math.floor(pixel / PIXELS)];
    const [across, up] = [x / (PIXELS - 1), 1 - y / (PIXELS - 1)];
    const height = interpolate(heights, side, across, up);
    if (Number.isNaN(height)) continue;
    // The levels lie closer together near the best values, where the search ends up.
    const level = Math.min(Math.floor((1 - (1 - height) ** 0.6) * LEVELS), LEVELS - 1);
    levels[pixel] = level;
    const onContour =
      x > 0 && y > 0 && (levels[pixel - 1] !== level || levels[pixel - PIXELS] !== level);
    const barred = allowed && interpolate(allowed, side, across, up) < 0.5;
    image.data.set(barred ? STONE : WATER, 4 * pixel);
    if (barred) image.data[4 * pixel + 3] = (x + y) % 14 < 2 ? 110 : 10 + 5 * level;
    else image.data[4 * pixel + 3] = 12 + 19 * level + (onContour ? 45 : 0);
  }
  const canvas = Object.assign(document.createElement("canvas"), { width: PIXELS, height: PIXELS });
  canvas.getContext("2d").putImageData(image, 0, 0);
  return canvas.toDataURL();
}
