/** A whole number of `bits` random bits, up to 32. Not from `Math.random`, which programs seed and tests stub. */
export const randomBits = (bits: number): number =>
  crypto.getRandomValues(new Uint32Array(1))[0] >>> (32 - bits);
