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

/** Stretches a square grid, lowest row first, over the image's pixels, top row first. */
function stretch(grid, side) {
  const pixels = new Float32Array(PIXELS * PIXELS);
  const step = (side - 1) / PIXELS;
  for (let pixel = 0; pixel < pixels.length; pixel += 1) {
    const x = ((pixel % PIXELS) + 0.5) * step;
    const y = (PIXELS - Math.floor(pixel / PIXELS) - 0.5) * step;
    const node = Math.floor(y) * side + Math.floor(x);
    const across = x - Math.floor(x);
    const below = grid[node] + (grid[node + 1] - grid[node]) * across;
    const above = grid[node + side] + (grid[node + side + 1] - grid[node + side]) * across;
    pixels[pixel] = below + (above - below) * (y - Math.floor(y));
  }
  return pixels;
}

/** The address of an image of the landscape. Where a constraint is violated, it is hatched. */
export function terrainImage({ side, values, feasible }, higherIsBetter) {
  // The levels lie closer together near the best values, where the search ends up.
  const height = (rank) => (1 - (1 - rank) ** 0.6) * (LEVELS - 0.01);
  const levels = stretch(Float32Array.from(ranks(values, higherIsBetter), height), side).map(
    Math.floor,
  );
  const allowed = feasible && stretch(Float32Array.from(feasible), side);
  const image = new ImageData(PIXELS, PIXELS);
  for (let pixel = 0; pixel < levels.length; pixel += 1) {
    const level = levels[pixel];
    if (Number.isNaN(level)) continue;
    const x = pixel % PIXELS;
    const y = Math.floor(pixel / PIXELS);
    const onContour =
      x > 0 && y > 0 && (levels[pixel - 1] !== level || levels[pixel - PIXELS] !== level);
    const barred = allowed && allowed[pixel] < 0.5;
    const color = barred ? STONE : WATER;
    for (let channel = 0; channel < 3; channel += 1)
      image.data[4 * pixel + channel] = color[channel];
    if (barred) image.data[4 * pixel + 3] = (x + y) % 14 < 2 ? 110 : 10 + 5 * level;
    else image.data[4 * pixel + 3] = 12 + 19 * level + (onContour ? 45 : 0);
  }
  const canvas = Object.assign(document.createElement("canvas"), { width: PIXELS, height: PIXELS });
  canvas.getContext("2d").putImageData(image, 0, 0);
  return canvas.toDataURL();
}
