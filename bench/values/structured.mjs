// Objects and collections. Each function takes a seeded source and a count. Objects have an `id`, which
// `fingerprint` reads.
import { listOf } from './random.mjs';

const NON_LATIN_NAMES = ['山田 太郎', '王秀英', '김민준', 'Анна Иванова', 'Νίκος Παππάς', 'ليلى حداد'];

const newId = random => random.below(1e9);

const record = random => ({
  id: newId(random),
  name: random.below(16) === 0 ? random.pick(NON_LATIN_NAMES) : random.phrase(2),
  email: [random.word(), '@', random.word(), '.example'].join(''),
  active: random.below(2) === 0,
  score: random.below(100_000) / 100,
  tags: listOf(1 + random.below(4), random.word),
  address: { city: random.word(), street: random.phrase(2), floor: random.below(40) },
});

export const records = (random, count) => listOf(count, () => record(random));

class Particle {
  constructor(random) {
    this.id = newId(random);
    this.label = random.word();
    this.x = random.fraction();
    this.y = random.fraction();
  }
}

export const instances = (random, count) => listOf(count, () => new Particle(random));

/** The index keeps it distinct, however many there are. */
const key = (random, index) => [random.word(), index.toString(36)].join('-');

export function dictionary(random, count) {
  const object = { id: newId(random) };
  for (let index = 1; index < count; index++) object[key(random, index)] = random.below(1_000_000);
  return object;
}

export const map = (random, count) =>
  new Map(listOf(count, index => [key(random, index), random.below(1_000_000)]));

export const set = (random, count) => new Set(listOf(count, index => key(random, index)));

export const rows = (random, count) =>
  listOf(count, () => [newId(random), random.word(), random.below(2) === 0, null, random.fraction()]);

/** A syntax tree of `count` nodes, of six kinds. */
export function tree(random, count) {
  const id = newId(random);
  if (count === 1) {
    return random.below(2) === 0
      ? { id, type: 'Identifier', name: random.word() }
      : { id, type: 'Literal', value: random.below(1000) };
  }
  if (count === 2) return { id, type: 'Unary', operator: '!', argument: tree(random, 1) };

  const width = Math.min(count - 1, 2 + random.below(4));
  const children = listOf(width, index => tree(random, Math.floor((count - 1 + index) / width)));
  const [first, ...rest] = children;
  if (width === 2) return { id, type: 'Binary', operator: '+', left: first, right: rest[0] };
  if (width === 3) return { id, type: 'Call', callee: first, arguments: rest, optional: false };
  return { id, type: 'Block', body: children };
}

/** What JSON can't carry: dates, bigints, a RegExp, and objects that are referred to many times. */
export function mixed(random, count) {
  const owners = listOf(Math.ceil(count / 16), () => ({ id: newId(random), name: random.word() }));
  const events = listOf(count, () => ({
    at: new Date(1.7e12 + random.below(1e10)),
    amount: BigInt(newId(random)) ** 2n,
    owner: random.pick(owners),
  }));
  return { id: newId(random), filter: new RegExp(`^${random.word()}`, 'i'), owners, events };
}
