import type { View } from './view.js';

export interface Tile {
  left: number;
  top: number;
  size: number;
  /** The width of a sample in pixels: above 1 for a quick preview. */
  step: number;
}

/** The smoothed number of iterations after which a point escapes, or 0 if it stays. */
function escapeTime(cx: number, cy: number, limit: number): number {
  for (let n = 0, x = 0, y = 0; n < limit; n++) {
    const [xx, yy] = [x * x, y * y];
    if (xx + yy > 256) return Math.max(0.01, n + 2 - Math.log2(Math.log2(xx + yy)));
    y = 2 * x * y + cy;
    x = xx - yy + cx;
  }
  return 0;
}

/** Paints a tile. It yields after each row, which is where a cancelled one stops. */
export function* paint({ x, y, scale }: View, { left, top, size, step }: Tile): Generator<void, ImageData> {
  const limit = 200 + 60 * Math.log2(0.01 / scale) ** 1.3;
  const image = new ImageData(size / step, size / step);
  const { data, width } = image;
  for (let row = 0, at = 0; row < width; row++) {
    for (let column = 0; column < width; column++, at += 4) {
      const time = escapeTime(x + (left + column * step) * scale, y + (top + row * step) * scale, limit);
      for (let channel = 0; channel < 3; channel++) {
        data[at + channel] = time && 128 + 127 * Math.cos(3.2 * Math.log(time + 6) + 0.55 * channel + 4.2);
      }
      data[at + 3] = 255;
    }
    yield;
  }
  return image;
}
