import Fuse from 'fuse.js';
import { listOf, seeded } from '../../values/random.mjs';

const { phrase } = seeded(0);
const titles = new Fuse(listOf(15_000, () => phrase(3)));

export const run = query => titles.search(query, { limit: 20 }).map(({ item }) => item);
