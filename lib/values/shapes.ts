/** A list of keys that several objects have had. A value spells it out once. */
export interface Shape {
  readonly keys: string[];
  /** The keys as JSON. */
  text: string;
  /** The last value that spelt it out, and its number there. */
  writtenIn: number;
  index: number;
}

/** Longer lists are taken for those of dictionaries. */
const MAX_KEYS = 128;
const MAX_CHARACTERS = 4096;

/** A newcomer evicts whatever has its hash, so objects that are used as dictionaries can't make this grow. */
const table = /* @__PURE__ */ new Array<Shape | undefined>(1024).fill(undefined);

/** The shape with these keys, from the second time that they are seen. */
export function shapeOf(keys: string[]): Shape | undefined {
  const { length } = keys;
  if (length > MAX_KEYS) return undefined;
  let hash = length;
  let characters = 0;
  for (let i = 0; i < length; i++) {
    const key = keys[i];
    characters += key.length;
    if (key !== '') hash = (hash * 31 + key.length * 7 + key.charCodeAt(key.length - 1)) & 1023;
  }
  const shape = table[hash];
  let same = shape?.keys.length === length;
  for (let i = 0; same && i < length; i++) same = shape!.keys[i] === keys[i];
  if (same) {
    shape!.text ||= JSON.stringify(keys);
    return shape;
  }
  if (characters <= MAX_CHARACTERS) table[hash] = { keys, text: '', writtenIn: 0, index: 0 };
  return undefined;
}
