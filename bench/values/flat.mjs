// Text, numbers and bytes. Each function takes a seeded source and a count.
import { listOf } from './random.mjs';

const NON_LATIN = [
  '東京',
  '数据处理',
  'こんにちは',
  '안녕하세요',
  'привет',
  'работа',
  'Москва',
  '🙂',
  '🚀🌍',
];

/** Beyond this many words or bytes a value repeats itself, to be quick to build. No library compresses. */
const FRESH = 2 ** 16;

function prose(length, word) {
  const passage = listOf(Math.min(length, FRESH), word).join(' ');
  const cut = passage.padEnd(length, passage).slice(0, length);
  // Decoded afresh, as text from a file or a socket is. That also mends an emoji that was cut in two.
  return Buffer.from(cut).toString();
}

export const asciiText = (random, length) => prose(length, random.word);

export const nonLatinText = (random, length) => prose(length, () => random.pick(NON_LATIN));

export const shortStrings = (random, count) => listOf(count, random.word);

export const floats = (random, count) => listOf(count, () => random.fraction() * 1000);

export const integers = (random, count) => listOf(count, () => random.below(1_000_000));

export const float64Array = (random, count) => new Float64Array(count).map(random.fraction);

/** It has memory of its own, since `postMessage` would copy the whole slab behind a pooled Buffer. */
export function buffer(random, length) {
  const pattern = new Uint8Array(Math.min(length, FRESH)).map(() => random.below(256));
  return Buffer.alloc(length, pattern);
}

export const smallBuffers = (random, count) => listOf(count, () => buffer(random, 16));
