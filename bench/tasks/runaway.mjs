import { run as transpile } from './transpile.mjs';

/** Backtracks without end on a long word that is followed by a sign. */
const ONLY_WORDS = /^(\w+\s?)+$/;

export const run = source => (ONLY_WORDS.test(source) ? '' : transpile(source));
