import { platform } from '../platform/platform.js';
import { defineField, isNative, lineageOf } from './classes.js';
import { Rewriter } from './graph.js';
import { isError } from './kinds.js';
import { registered } from './marks.js';
import { toParcel } from './parcel.js';

/** An error as plain data. */
interface Shadow {
  /** Its own class first, then those that it extends. */
  classes: string[];
  fields: [key: string, value: unknown, enumerable: boolean][];
}

/**
 * A thrown value as it travels. Structured cloning drops an error's class and fields, so the value, and
 * every error reached through its fields, arrays and plain objects, is replaced by a `Shadow`, and `shadows` tells which those are.
 */
export interface Thrown {
  value: unknown;
  shadows: Shadow[];
}

export type ErrorClass = abstract new (...args: never[]) => Error;

const GLOBAL_ERROR = /^(Aggregate|Eval|Range|Reference|Suppressed|Syntax|Type|URI)?Error$|^DOMException$/;
const WASM_ERROR = /^(Compile|Link|Runtime|Suspend)Error$/;
/** Sets WebAssembly's classes apart from the user's, as `RuntimeError` is a common name. */
const WASM_PREFIX = 'WebAssembly.';

type Namespace = Record<string, ErrorClass | undefined>;

/** The built-in error class of this name, if this runtime has it. */
function builtInClass(name: string): ErrorClass | undefined {
  if (GLOBAL_ERROR.test(name)) return (globalThis as unknown as Namespace)[name];
  const inWasm = String(name).slice(WASM_PREFIX.length);
  if (name !== WASM_PREFIX + inWasm || !WASM_ERROR.test(inWasm)) return undefined;
  return (globalThis as unknown as { WebAssembly?: Namespace }).WebAssembly?.[inWasm];
}

/** The classes that a revived error had where it was thrown, in case it is passed on to one who knows them. */
const thrownClasses = /* @__PURE__ */ new WeakMap<Error, string[]>();

export const wasRevived = (error: unknown): error is Error => thrownClasses.has(error as Error);

function classNameOf(prototype: object): string {
  const type = prototype.constructor;
  const name = registered.get(prototype)?.name ?? type?.name;
  const isWasm = WASM_ERROR.test(name) && typeof type === 'function' && isNative(type);
  return isWasm ? WASM_PREFIX + name : name;
}

function classesOf(object: object): string[] {
  const prototype = Object.getPrototypeOf(object) as object | null;
  return prototype ? [classNameOf(prototype), ...classesOf(prototype)] : [];
}

/** Copies the arrays and plain objects that it visits, with each error in them swapped. */
function errorSwapper(swap: (error: Error) => unknown): Rewriter {
  const rewriter: Rewriter = new Rewriter(object => {
    if (isError(object)) return swap(object);
    const { base, exact } = lineageOf(Object.getPrototypeOf(object) as object | null);
    return exact && (base === 'Object' || base === 'Array') && !platform.isProxy(object)
      ? rewriter.descend(object)
      : object;
  });
  return rewriter;
}

/** One that has a `pack` travels as that says, where it can. */
function travelsPacked(error: Error, check: Check): boolean {
  try {
    if (registered.get(Object.getPrototypeOf(error) as object)?.pack === undefined) return false;
    check(error);
    return true;
  } catch {
    return false;
  }
}

/** Throws for a value that can't travel. */
export type Check = (value: unknown) => unknown;

const checkCloneable: Check = value => toParcel(value);

export function messageOf(thrown: unknown): unknown {
  try {
    return typeof thrown === 'string' ? thrown : (thrown as Partial<Error> | undefined)?.message;
  } catch {
    // Anything can be thrown, even an object whose getters throw in turn.
    return undefined;
  }
}

export function describe(thrown: unknown): string {
  const message = messageOf(thrown);
  return (typeof message === 'string' ? message : `a thrown ${typeof thrown}`).replace(/\.$/, '');
}

/** Stands in for a thrown value that can't travel, with as much of it as can. */
export const unsendable = (thrown: unknown, cause: unknown): Error =>
  new Error(`${describe(thrown)} (${describe(cause)})`, { cause });

/** Like `flatten`, for where there is no better way to say that the value can't travel. */
export function flattenAny(thrown: unknown, check = checkCloneable): Thrown {
  try {
    if (!isError(thrown)) check(thrown);
  } catch (cause) {
    thrown = unsendable(thrown, cause);
  }
  return flatten(thrown, check);
}

/** A field of an error that fails `check` is left out. */
export function flatten(thrown: unknown, check = checkCloneable): Thrown {
  const shadows = new Map<Error, Shadow>();
  const shade = (value: unknown): unknown => {
    if (!isError(value) || travelsPacked(value, check)) return value;
    let shadow = shadows.get(value);
    if (!shadow) {
      shadow = { classes: [], fields: [] };
      shadows.set(value, shadow);
    }
    return shadow;
  };
  const value = shade(thrown);
  const shader = errorSwapper(shade);
  // A Map's iterator reaches the entries added on the way, so this covers chains and cycles of any length.
  for (const [error, shadow] of shadows) {
    const { classes, fields } = shadow;
    classes.push(...(thrownClasses.get(error) ?? classesOf(error)));
    for (const key of new Set(['name', 'message', 'stack', ...Object.getOwnPropertyNames(error)])) {
      try {
        let field = (error as unknown as Record<string, unknown>)[key];
        if (key === 'stack' && typeof field === 'string') field = platform.trimStack(field);
        check(errorSwapper(() => 0).visit(field));
        fields.push([key, shader.visit(field), Object.prototype.propertyIsEnumerable.call(error, key)]);
      } catch {
        // The error matters more than this field.
      }
    }
  }
  // With the innermost first, a clone has already met each error that it is led to, and so a chain costs it no stack.
  return { shadows: [...shadows.values()].reverse(), value };
}

function instantiate({ classes, fields }: Shadow, known: readonly ErrorClass[]): Error {
  const [name, message] = ['name', 'message'].map(
    key => fields.find(field => field[0] === key)?.[1] as string,
  );
  const named = (wanted: string): { prototype: unknown } | undefined =>
    known.find(type => type.name === wanted) ?? registered.get(wanted);
  const base = classes.find(builtInClass) ?? 'Error';
  const type = named(classes[0]) ?? named(name) ?? classes.map(named).find(Boolean) ?? builtInClass(base)!;
  // No constructor of the user's runs: its parameters are unknown, and its fields are about to be set.
  const error = base === 'DOMException' ? new DOMException(message, name) : new Error();
  thrownClasses.set(error, classes);
  return Object.setPrototypeOf(error, type.prototype as object) as Error;
}

/** The inverse of `flatten`. Errors of the `known` classes become instances of them. */
export function revive(thrown: unknown, known: readonly ErrorClass[] = []): unknown {
  const { value, shadows } = thrown as Thrown;
  const errors = new Map<unknown, Error>(shadows.map(shadow => [shadow, instantiate(shadow, known)]));
  const rewriter: Rewriter = new Rewriter(object => errors.get(object) ?? rewriter.descend(object), true);
  for (const shadow of shadows) {
    const error = errors.get(shadow)!;
    for (const [key, field, enumerable] of shadow.fields) {
      if (key === 'name' && !enumerable && field === error.name) continue;
      defineField(error, key, rewriter.visit(field), enumerable);
    }
  }
  return errors.get(value) ?? value;
}
