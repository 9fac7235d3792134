// This runs in pages too, so it uses nothing of Node's.
import fc from 'fast-check';
import { anyValue, expectSame } from './values';

/** Changes every object of a value that can be changed. */
export function mutate(root: unknown) {
  const found = new Set([root]);
  for (const value of found as Set<any>) {
    if (typeof value !== 'object' || value === null) continue;
    if (ArrayBuffer.isView(value)) found.add(value.buffer);
    else if (value instanceof ArrayBuffer) new Uint8Array(value).forEach((byte, i, all) => (all[i] = ~byte));
    else if (value instanceof Date) value.setTime(value.getTime() === 1 ? 2 : 1);
    else if (value instanceof Error) value.message += '!';
    else if (value instanceof Map || value instanceof Set) {
      for (const child of [...value.entries()].flat()) found.add(child);
      value.clear();
    } else {
      for (const child of Object.values(value)) found.add(child);
      if (Array.isArray(value)) value.reverse().push('changed');
      else value.changed = true;
    }
  }
}

const bytes = fc.constantFrom(8, 3000, 40_000, 300_000).map(length => new Uint8Array(length).fill(length));
const rows = fc.nat(400).map(length => Array.from({ length }, (_, id) => ({ id, name: `row ${id}` })));
/** Each of these leaves the whole value to the host's clone. */
const forTheHost = fc.string().map(message => [new RangeError(message), Object(1)]);

/** A list with something of each size in it, which goes by the codec or by the host's clone. */
export const changeableValue = fc.array(fc.oneof(anyValue, anyValue, bytes, rows, forTheHost), {
  maxLength: 3,
});

/**
 * Changes seeded arguments right after subscribing: on a cold pool, a warm one, and one with far more than it can run.
 * @returns how many arrived as they had been
 */
export async function checkMutations(echo: any, count: number) {
  const values = fc.sample(changeableValue, { seed: 32, numRuns: 3 * count });
  const check = async (value: unknown) => {
    const expected = structuredClone(value);
    const result = echo(value).result();
    mutate(value);
    expectSame(await result, expected);
  };
  await Promise.all(values.slice(0, count).map(check));
  for (const value of values.slice(count, 2 * count)) await check(value);
  await Promise.all(values.slice(2 * count).map(check));
  return values.length;
}
