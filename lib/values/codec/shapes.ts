import { compiler, type ShapeCode } from './compiler.js';

/** Compiling costs about as much as it saves on this many objects. */
export const COMPILE_AFTER = 1000;

/** A list of keys that several objects have had. A value spells it out once. */
export interface Shape {
  readonly keys: string[];
  /** The keys as JSON. */
  text: string;
  /** The last value that spelt it out, and its number there. */
  writtenIn: number;
  index: number;
  uses: number;
  /** Compiled once it is common, where the host allows. They are far faster than a loop, and make no garbage. */
  code: ShapeCode | undefined;
  /** The shape that came after it last time, which is the first guess next time. */
  next: Shape | undefined;
}

/** An object with more keys is a dictionary to V8, and is taken for one here too. */
const MAX_KEYS = 1024;
/** V8 reads the fields of wider objects by lookups in any case. */
const MAX_COMPILED_KEYS = 128;
const MAX_CHARACTERS = 1 << 15;

/** A newcomer evicts whatever has its hash, so objects that are used as dictionaries can't make this grow. */
const table = /* @__PURE__ */ new Array<Shape | undefined>(1024).fill(undefined);
/** Shapes with more characters than this share the table's first few places, which bounds its bytes as well. */
const FEW_CHARACTERS = 512;

let last: Shape | undefined;

function fits(shape: Shape | undefined, keys: string[]): shape is Shape {
  if (shape?.keys.length !== keys.length) return false;
  for (let i = 0; i < keys.length; i++) if (shape.keys[i] !== keys[i]) return false;
  return true;
}

/**
 * The shape of an object, if it is the one that was expected. A wrong guess lists the keys twice, which is dear for a
 * large dictionary, so only a shape that this value has already is tried.
 */
export function expectedShapeOf(object: object, serial: number): Shape | undefined {
  const guess = last?.next;
  if (guess?.writtenIn !== serial || !guess.code?.fits(object)) return undefined;
  last = guess;
  return guess;
}

/** The shape with these keys, from the second time that they are seen. */
export function shapeOf(keys: string[]): Shape | undefined {
  const guess = last?.next;
  const shape = fits(guess, keys) ? guess : keys.length > MAX_KEYS ? undefined : lookUp(keys);
  if (last && shape !== guess) last.next = shape;
  if (!shape) return undefined;
  if (shape.uses <= COMPILE_AFTER) prepare(shape);
  last = shape;
  return shape;
}

function prepare(shape: Shape): void {
  shape.text ||= JSON.stringify(shape.keys);
  shape.uses++;
  if (shape.uses <= COMPILE_AFTER || shape.keys.length > MAX_COMPILED_KEYS) return;
  shape.code = compiler.forShape?.(shape.keys);
}

function lookUp(keys: string[]): Shape | undefined {
  let hash = keys.length;
  let characters = 0;
  for (const key of keys) {
    characters += key.length;
    if (key !== '') hash = (hash * 31 + key.length * 7 + key.charCodeAt(key.length - 1)) & 1023;
  }
  if (characters > FEW_CHARACTERS) hash &= 31;
  const known = table[hash];
  if (fits(known, keys)) return known;
  if (characters > MAX_CHARACTERS) return undefined;
  // Or evicted shapes would stay alive in a chain.
  if (table[hash]) table[hash]!.next = undefined;
  table[hash] = { keys, text: '', writtenIn: 0, index: 0, uses: 0, code: undefined, next: undefined };
  return undefined;
}
