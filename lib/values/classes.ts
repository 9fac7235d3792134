// What structured cloning makes of an object that is neither plain nor an array.
import { tagOf } from './kinds.js';
import { CLASS_NAME } from './marks.js';

/** Node's own classes are JavaScript, and show by these symbols that they clone or move in a way of their own. */
const NODE_CLONING = /^messaging_(clone|transfer)_symbol$/;

/** The base of a class that only the host can clone or move. */
export const HOST = 'host';

/** What a prototype says of its objects. Unlike `constructor` and `Symbol.toStringTag`, no field can change it. */
interface Lineage {
  /** The name of the nearest built-in class on its chain, or `HOST`. */
  readonly base: string;
  /** Whether it is that class's own prototype, in any realm, so that no method is overridden. */
  readonly exact: boolean;
  /** Whether a class on its chain that is not built in has a getter, other than for its tag. */
  readonly hasGetter: boolean;
}

const PLAIN: Lineage = { base: 'Object', exact: true, hasGetter: false };
const lineages = /* @__PURE__ */ new WeakMap<object, Lineage>();

const prototypeOf = (object: object): object | null => Object.getPrototypeOf(object) as object | null;

export function lineageOf(prototype: object | null): Lineage {
  if (prototype === null || prototype === Object.prototype) return PLAIN;
  let lineage = lineages.get(prototype);
  if (!lineage) {
    lineage = findLineage(prototype);
    lineages.set(prototype, lineage);
  }
  return lineage;
}

function findLineage(prototype: object): Lineage {
  const symbols = Object.getOwnPropertySymbols(prototype);
  if (CLASS_NAME in prototype || symbols.some(symbol => NODE_CLONING.test(symbol.description ?? '')))
    return { base: HOST, exact: false, hasGetter: false };
  const type: unknown = Object.getOwnPropertyDescriptor(prototype, 'constructor')?.value;
  if (typeof type === 'function' && type.prototype === prototype && isNative(type))
    return { base: type.name, exact: true, hasGetter: false };
  const parent = lineageOf(prototypeOf(prototype));
  const isGetter = (key: string | symbol): boolean =>
    key !== Symbol.toStringTag && Object.getOwnPropertyDescriptor(prototype, key)?.get !== undefined;
  const hasGetter = parent.hasGetter || Reflect.ownKeys(prototype).some(isGetter);
  return { base: parent.base, exact: false, hasGetter };
}

export const baseOf = (object: object): string => lineageOf(prototypeOf(object)).base;

/** What a built-in getter gives, whatever a subclass has put over it. Undefined for an object that lacks its brand. */
export function intrinsic<T>(
  type: { prototype: object },
  key: string | symbol,
  object: object,
): T | undefined {
  try {
    return Reflect.get(type.prototype, key, object) as T;
  } catch {
    return undefined;
  }
}

/** The class of a real `Map` or `Set`. One behind a browser's `Proxy` has none. */
export function collectionType(
  object: object,
  base = baseOf(object),
): MapConstructor | SetConstructor | undefined {
  const type = base === 'Map' ? Map : base === 'Set' ? Set : undefined;
  return type && intrinsic(type, 'size', object) !== undefined ? type : undefined;
}

export const isArrayBuffer = (object: object, base = baseOf(object)): object is ArrayBuffer =>
  base === 'ArrayBuffer' && intrinsic(ArrayBuffer, 'byteLength', object) !== undefined;

/** Node's `URL` is JavaScript, and a test's environment may have put another in its global's place. */
export const isUrl = (object: object): object is URL =>
  object instanceof URL
    ? intrinsic(URL, 'href', object) !== undefined
    : tagOf(object) === 'URL' && 'searchParams' in object && !Object.hasOwn(object, 'href');

export const isNative = (callable: object): boolean =>
  /\{\s*\[native code]\s*}\s*$/.test(Function.prototype.toString.call(callable));

/**
 * Whether an object is cloned as its own enumerable fields. A class such as `Headers` can be told from the user's
 * only by having a tag and no such fields. An old-style error has `Error` for a base, and is ordinary all the same.
 */
export function isOrdinary(object: object, base = baseOf(object)): boolean {
  if (!(Symbol.toStringTag in object))
    return tagOf(object) === 'Object' && (base === 'Object' || base.endsWith('Error'));
  return base === 'Object' && Object.keys(object).length > 0;
}

/** Like assignment, but no setter or frozen prototype can get in the way. */
export function defineField(object: object, key: string | number, value: unknown, enumerable = true): void {
  Object.defineProperty(object, key, { value, enumerable, writable: true, configurable: true });
}

export function setField(object: object, key: string | number, value: unknown): void {
  if (key in (Array.isArray(object) ? Array : Object).prototype) defineField(object, key, value);
  else (object as Record<string, unknown>)[key] = value;
}

/**
 * An instance's methods, but for `Object`'s. An override hides what it overrides.
 * @param ofBuiltIn whether to give any for an instance of a built-in class itself, which is more often data
 */
export function methodsOf(instance: object, ofBuiltIn = false): Map<string, (...args: unknown[]) => unknown> {
  const methods = new Map<string, (...args: unknown[]) => unknown>();
  const seen = new Set(['constructor']);
  if (!ofBuiltIn && lineageOf(prototypeOf(instance)).exact) return methods;
  for (let type = prototypeOf(instance); type; type = prototypeOf(type)) {
    if (lineageOf(type).exact && lineageOf(type).base === 'Object') break;
    for (const [name, { value }] of Object.entries(Object.getOwnPropertyDescriptors(type))) {
      if (!seen.has(name) && typeof value === 'function') methods.set(name, value as () => unknown);
      seen.add(name);
    }
  }
  return methods;
}
