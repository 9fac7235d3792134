import { compiler, type Build, type Reader } from './compiler.js';
import { COMPILE_AFTER } from './shapes.js';

/** The builders are forgotten when their keys add up to this. */
const MAX_CHARACTERS = 1 << 18;

/** Makes the objects of one shape. Where the host allows, a common one gets a literal, which is ten times faster. */
export class Builder {
  literal: Build | undefined;
  readonly #keys: string[];
  /** V8 turns an object that is given twenty fields one by one into a dictionary, but not a copy of this. */
  readonly #blank: object;
  #uses = 0;

  constructor(readonly text: string) {
    this.#keys = JSON.parse(text) as string[];
    this.#blank = JSON.parse(`{${this.#keys.map(key => `${JSON.stringify(key)}:null`).join()}}`) as object;
  }

  create(): Record<string, unknown> {
    return { ...this.#blank };
  }

  fill(object: Record<string, unknown>, reader: Reader): object {
    this.#uses++;
    if (this.#uses === COMPILE_AFTER) this.literal = compiler.forLiteral?.(this.#keys);
    const keys = this.#keys;
    for (let i = 0; i < keys.length; i++) object[keys[i]] = reader.read();
    return object;
  }
}

const builders = /* @__PURE__ */ new Map<string | number, Builder>();
let characters = 0;

/** @param text the keys, as JSON */
export function builderFor(text: string): Builder {
  // Comparing long text is far quicker than hashing it.
  const key = text.length > 512 ? text.length * 65_536 + text.charCodeAt(text.length >> 1) : text;
  let builder = builders.get(key);
  if (builder?.text === text) return builder;
  characters += text.length;
  if (characters > MAX_CHARACTERS) {
    builders.clear();
    characters = text.length;
  }
  builder = new Builder(text);
  builders.set(key, builder);
  return builder;
}
