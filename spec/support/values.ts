// This runs in pages too, so it uses nothing of Node's.
import fc from 'fast-check';

const anything = fc.anything({
  withBigInt: true,
  withBoxedValues: true,
  withDate: false,
  withMap: true,
  withSet: true,
  withNullPrototype: true,
  withSparseArray: true,
  withTypedArray: true,
  stringUnit: 'binary',
  maxDepth: 3,
});
const common = fc.oneof(
  fc.jsonValue({ stringUnit: 'binary' }),
  fc.double(),
  fc.date({ noInvalidDate: true }),
);

/** Any value that can be cloned. */
export const anyValue = fc.oneof(anything, common);

/** A length from 0 up to 2 to this power, with each order of magnitude as likely as the next. */
const lengthUpTo = (power: number) =>
  fc.integer({ min: 0, max: power * 100 }).map(step => Math.floor(2 ** (step / 100)) - 1);

const listOf = (length: number, make: (index: number) => unknown) =>
  Array.from({ length }, (_, i) => make(i));

const unit = fc.constantFrom('a', 'é\x80', 'Жук ', '😀', '\ud800', '\udc00x', '\ufeff');

const VIEWS = [
  Uint8Array,
  Uint8ClampedArray,
  Int16Array,
  Int32Array,
  Float32Array,
  Float64Array,
  BigInt64Array,
];

const binary = fc.tuple(lengthUpTo(20), fc.constantFrom(...VIEWS), fc.nat(4)).map(([length, View, form]) => {
  const bytes = new Uint8Array(8 * length + 16);
  for (let i = 0; i < bytes.length; i += 7) bytes[i] = i;
  const { buffer } = bytes;
  const forms = [buffer, new View(buffer), new View(buffer, 8, 1), new DataView(buffer, 3), [bytes, buffer]];
  return forms[form];
});

/** Several views of one buffer, which may overlap, touch, be empty or stand beside the buffer itself. */
const viewsOfOneBuffer = fc
  .tuple(
    fc.constantFrom(8, 40, 10_000),
    fc.array(fc.tuple(fc.constantFrom<any>(...VIEWS, DataView), fc.nat(40), fc.nat(12)), { maxLength: 6 }),
    fc.nat(20),
  )
  .map(([scale, places, heldAt]) => {
    const { buffer } = new Uint8Array(8 * scale).map((_, i) => 1 + (i % 251));
    const views: object[] = places.map(([View, start, length]) => {
      const size = View.BYTES_PER_ELEMENT ?? 1;
      const offset = Math.floor((start * buffer.byteLength) / 40 / size) * size;
      const bytes = Math.min((length * buffer.byteLength) / 37, buffer.byteLength - offset);
      return new View(buffer, offset, Math.floor(bytes / size));
    });
    return heldAt <= views.length ? views.toSpliced(heldAt, 0, buffer) : views;
  });

const resizable = () => new (ArrayBuffer as any)(16, { maxByteLength: 32 });

/** Each built-in that can be cloned, with the arguments of its constructor. */
const BUILT_INS: [type: any, args: () => unknown[]][] = [
  [Object, () => []],
  [Array, () => [1, { a: 2 }]],
  [Map, () => [[[{ key: 1 }, [2]]]]],
  [Set, () => [[1, { a: 2 }]]],
  [Date, () => [86_400_000]],
  [RegExp, () => ['a+', 'gi']],
  [Error, () => ['plain']],
  [RangeError, () => ['caused', { cause: { n: 1 } }]],
  [Number, () => [1]],
  [String, () => ['ab']],
  [Boolean, () => [true]],
  [ArrayBuffer, () => [8]],
  [ArrayBuffer, () => [8, { maxByteLength: 16 }]],
  [DataView, () => [Uint8Array.of(1, 2, 3).buffer, 1]],
  [DataView, () => [resizable(), 8]],
  [Int16Array, () => [resizable(), 8, 2]],
  ...VIEWS.map((View): [any, () => unknown[]] => [View, () => [new Uint8Array(80).fill(7).buffer, 8]]),
];

const TAGS = 'Object Array Date RegExp Map Set Error ArrayBuffer Uint8Array URL Blob Promise Own'.split(' ');
const OVERRIDDEN = [
  ...'forEach entries keys values getTime valueOf toJSON at includes slice subarray'.split(' '),
  ...'size source flags buffer byteOffset byteLength resizable'.split(' '),
  Symbol.iterator,
];

/** The ways in which a subclass can differ. */
const CHANGES: ((prototype: object) => unknown)[] = [
  () => {},
  Object.freeze,
  ...TAGS.map(
    value => (prototype: object) => Object.defineProperty(prototype, Symbol.toStringTag, { value }),
  ),
  prototype => OVERRIDDEN.forEach(key => Object.defineProperty(prototype, key, { value: () => 'wrong' })),
  prototype => OVERRIDDEN.forEach(key => Object.defineProperty(prototype, key, { value: 1 << 19 })),
];

/** Each built-in, and each kind of subclass of it, with a field and without. */
export const unusualValues = (): object[] =>
  BUILT_INS.flatMap(([type, args]) => {
    const instances = () =>
      CHANGES.map(change => {
        const subclass = class extends type {};
        const instance = Reflect.construct(subclass, args());
        change(subclass.prototype);
        return instance;
      });
    const withFields = [new type(...args()), ...instances()].map(one => Object.assign(one, { field: [1] }));
    return [new type(...args()), ...instances(), ...withFields];
  });

const unusualValue = fc.constantFrom(...unusualValues().map(value => () => value)).map(get => get());

const leaf = fc.oneof(
  anyValue,
  unusualValue,
  fc.tuple(unit, lengthUpTo(9)).map(([text, length]) => text.repeat(length)),
  fc.constantFrom(/a\/b/giu, 2n ** 70n, -(2n ** 63n), new RangeError('x', { cause: { n: 1 } }), new Error()),
);

class Point {
  constructor(
    readonly x: unknown,
    readonly y: unknown,
  ) {}
}

/** The ways to make a large value from a few small ones, which it then refers to many times. */
const COLLECTIONS: ((length: number, pick: (index: number) => unknown) => unknown)[] = [
  (length, pick) => listOf(length, pick),
  (length, pick) => listOf(length, id => ({ id, name: `n${id}`, tags: ['€', pick(id)], at: { y: id / 3 } })),
  (length, pick) => listOf(length, id => ({ [`k${id % 5}`]: pick(id), [id % 3]: null })),
  (length, pick) => listOf(length, id => new Point(id, pick(id))),
  (length, pick) => Object.fromEntries(listOf(length, id => [`key ${id}`, pick(id)]) as any),
  (length, pick) => new Map(listOf(length, id => [id % 2 ? { id } : `${id}`, pick(id)]) as any),
  (length, pick) => new Set(listOf(length, id => [id, pick(id)])),
  (length, pick) => Object.assign(listOf(length, Number), { named: pick(0) }),
  (length, pick) => Object.assign(listOf(length, Number), { [length + 1]: pick(0) }),
  (length, pick) => [...listOf(length * 8, id => id - 9), pick(0)],
  length => listOf(length * 8, id => id - 9),
  length => listOf(length * 8, id => [id / 7, -0, NaN, 2 ** 31][id % 4]),
];

const collection = fc
  .tuple(fc.constantFrom(...COLLECTIONS), lengthUpTo(13), fc.array(leaf, { minLength: 1, maxLength: 4 }))
  .map(([make, length, leaves]) => make(length, index => leaves[index % leaves.length]));

const text = fc.tuple(unit, lengthUpTo(22), unit).map(([body, length, end]) => body.repeat(length) + end);

const part = fc.oneof({ arbitrary: collection, weight: 3 }, text, binary, viewsOfOneBuffer);

/** Values from a few bytes to past every limit of the channel, alone and mixed, with repeats and cycles. */
export const sizedValue = fc.oneof(
  part,
  fc.array(fc.oneof(part, leaf), { maxLength: 4 }).map(parts => {
    const whole: any = { parts, again: parts.toReversed() };
    return Object.assign(whole, { whole });
  }),
);

/** Each object in a clone. The buffer of a view is not counted. */
function objectsIn(clone: unknown): any[] {
  const found = new Set<any>([clone]);
  for (const value of found) {
    if (Object(value) !== value || value instanceof ArrayBuffer || ArrayBuffer.isView(value)) continue;
    for (const part of Array.from(partsOf(value))) if (Object(part) === part) found.add(part);
  }
  return [...found];
}

/** For each view in a clone that brings only a part of its buffer, the view that is to arrive. */
function trimmedViews(clone: unknown): Map<object, object> {
  const objects = objectsIn(clone);
  const views = objects.filter(object => ArrayBuffer.isView(object)) as any[];
  const whole = new Set(objects);
  for (const view of views) if (view.byteLength === view.buffer.byteLength) whole.add(view.buffer);
  const endOf = (view: any) => view.byteOffset + view.byteLength;
  const sizeOf = (view: any) => view.BYTES_PER_ELEMENT ?? 1;
  const overlap = (a: any, b: any) =>
    a.buffer === b.buffer && Math.max(a.byteOffset, b.byteOffset) < Math.min(endOf(a), endOf(b));
  const trimmed = new Map<object, object>();
  for (const first of views) {
    if (whole.has(first.buffer) || trimmed.has(first)) continue;
    const joined = new Set([first]);
    for (const member of joined) for (const view of views) if (overlap(member, view)) joined.add(view);
    const group = [...joined];
    const start = Math.min(...group.map(view => view.byteOffset));
    const length = Math.max(...group.map(endOf)) - start;
    const padding = start % Math.max(...group.map(sizeOf));
    const bytes = new Uint8Array(padding + length);
    bytes.set(new Uint8Array(first.buffer, start, length), padding);
    for (const view of group) {
      const offset = view.byteOffset - start + padding;
      trimmed.set(view, new view.constructor(bytes.buffer, offset, view.byteLength / sizeOf(view)));
    }
  }
  return trimmed;
}

/** Everything that can be seen of an object, as a list. */
function partsOf(object: any): ArrayLike<unknown> {
  if (object instanceof ArrayBuffer) return new Uint8Array(object);
  if (ArrayBuffer.isView(object)) return [object.byteOffset, object.byteLength, object.buffer];
  if (object instanceof Map || object instanceof Set) return [...object.entries()].flat();
  if (object instanceof RegExp) return [object.source, object.flags];
  if (object instanceof Error) return [object.message, object.stack, 'cause' in object, object.cause];
  const primitive = Object.getPrototypeOf(object).valueOf.call(object);
  return primitive === object ? [object.length, ...Object.entries(object).flat()] : [primitive];
}

/**
 * Throws unless two values have the same classes, contents and order, and the same objects repeat in both. But a view
 * in `actual` must have only the bytes that it and the views that overlap it cover.
 */
export function expectSame(actual: unknown, expected: unknown) {
  const [twins, used] = [new Map(), new Set()];
  const trimmed = trimmedViews(expected);
  const compare = (a: any, b: any) => {
    b = trimmed.get(b) ?? b;
    if (typeof b !== 'object' || b === null || twins.has(b)) {
      if (Object.is(a, twins.get(b) ?? b)) return;
      throw new Error(`Got ${String(a).slice(0, 80)} for ${String(b).slice(0, 80)}`);
    }
    if (used.has(a) || Object.getPrototypeOf(a) !== Object.getPrototypeOf(b))
      throw new Error('A wrong object');
    twins.set(b, a);
    used.add(a);
    const [ours, theirs] = [partsOf(a), partsOf(b)];
    compare(ours.length, theirs.length);
    if (b instanceof ArrayBuffer) compare(a.maxByteLength, (b as any).maxByteLength);
    for (let i = 0; i < theirs.length; i++)
      if (ours[i] !== theirs[i] || !theirs[i]) compare(ours[i], theirs[i]);
  };
  compare(actual, expected);
}

/** Sends seeded values as arguments, progress and results, several at a time so that some are written ahead. */
export async function checkValues(
  { echo, generate }: any,
  numRuns: number,
  fits: (value: unknown) => boolean = () => true,
) {
  const batches = fc.sample(fc.array(sizedValue, { minLength: 3, maxLength: 3 }), { seed: 1, numRuns });
  let checked = 0;
  for (const batch of batches.map(values => values.filter(fits))) {
    const progress: unknown[] = [];
    const streams = batch.map((value, i) =>
      generate([value]).forEach((item: unknown) => (progress[i] = item)),
    );
    const [results] = await Promise.all([Promise.all(batch.map(value => echo(value).result())), ...streams]);
    for (const [i, value] of batch.entries()) {
      const expected = structuredClone(value);
      expectSame(results[i], expected);
      expectSame(progress[i], expected);
      checked++;
    }
  }
  return checked;
}

/** Sends each unusual value alone, so that no other decides its way, and names those that arrive wrong. */
export async function checkUnusual(echo: (value: unknown) => Promise<unknown>) {
  const faults = unusualValues().map(async (value, index) => {
    try {
      expectSame(await echo(value), structuredClone(value));
      return [];
    } catch (error) {
      return `${index}, ${Object.prototype.toString.call(value)}: ${(error as Error).message}`;
    }
  });
  return (await Promise.all(faults)).flat();
}

/** Sends seeded views of one buffer. @returns how many values it checked */
export async function checkViews(echo: (value: unknown) => Promise<unknown>, numRuns: number) {
  const values = fc.sample(viewsOfOneBuffer, { seed: 1, numRuns });
  await Promise.all(values.map(async value => expectSame(await echo(value), structuredClone(value))));
  return values.length;
}
