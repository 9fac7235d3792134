// What structured cloning would lose or refuse travels in a form that it takes, with notes on how to undo that.
import { platform } from '../platform/platform.js';
import { defineField, intrinsic, isArrayBuffer, isOrdinary, isUrl } from './classes.js';
import type { Range } from './coverage.js';
import { Rewriter } from './graph.js';
import { NodeBuffer } from './kinds.js';
import { CLASS_NAME, registered, relay, restorers, type RegisteredClass } from './marks.js';
import { placeholderClass } from './placeholders.js';
import type { Route, Survey } from './survey.js';
import { checkViewSize, copyBuffer, copyRange, makeView, partsOf } from './views.js';
import { withArticle } from './article.js';

/** An object, the name of its class, and the fields that cloning drops from a built-in. */
export type Classed = [object: object, name: string, fields?: object];
/** Stands for what has no clone: an instance that has a `pack`, or with no name, a `URL`. */
export type StandIn = { name: string; data: unknown };
export type Rewritten = [value: unknown, classed: Classed[], standIns: StandIn[]];

/** Sets the classes of `rxthreads/sync` apart from any that the user registers. */
const SYNC_PREFIX = '\0';

const ownClassOf = (object: object): string | undefined =>
  NodeBuffer?.isBuffer(object)
    ? 'Buffer'
    : CLASS_NAME in object
      ? SYNC_PREFIX + String(object[CLASS_NAME])
      : undefined;

/** Whether it is a built-in, whose own fields cloning drops. */
const losesFields = (object: object): boolean =>
  !Array.isArray(object) && (isUrl(object) || !isOrdinary(object));

const fieldsOf = (object: object): object =>
  Object.fromEntries(
    Object.entries(object).filter(([key]) => !/^\d+$/.test(key) || !ArrayBuffer.isView(object)),
  );

/** What instances of registered classes send besides their clone: what `pack` gives, or the fields of a built-in. */
class Extras {
  readonly #known = new Map<object, unknown>();

  constructor(private readonly survey: Survey) {}

  /** Surveys all of them. That must come before any view is copied, as they may hold views that overlap it. */
  gather(): void {
    for (const instance of this.survey.instances.splice(0))
      if (!platform.isProxy(instance)) this.of(instance);
  }

  of(instance: object): unknown {
    if (this.#known.has(instance)) return this.#known.get(instance);
    const type = registered.get(Object.getPrototypeOf(instance) as object)!;
    if (!type.pack && !losesFields(instance)) return undefined;
    const extra = type.pack ? type.pack(instance) : fieldsOf(instance);
    this.#known.set(instance, extra);
    this.survey.add(extra);
    this.gather();
    return extra;
  }
}

/** Copies a value, as far as it must. A buffer that arrives whole is shared with the original, unless it is large. */
export function rewrite(value: unknown, survey: Survey, { plain }: Route): Rewritten {
  const [classed, standIns, withFields]: [Classed[], StandIn[], [Classed, object][]] = [[], [], []];
  const standIn = (name: string, data: unknown): StandIn => standIns[standIns.push({ name, data }) - 1];

  const extras = new Extras(survey);
  extras.gather();

  const copiedRanges = new Map<Range, ArrayBuffer>();
  const bufferFor = (original: ArrayBufferLike, range: Range): ArrayBuffer => {
    let buffer = copiedRanges.get(range);
    if (buffer) return buffer;
    buffer = copyRange(original, range);
    copiedRanges.set(range, buffer);
    if (survey.copiesFirst(buffer)) survey.moveOwnCopy(buffer);
    return buffer;
  };

  const swapView = (view: ArrayBufferView): object => {
    const parts = partsOf(view);
    if (survey.arrivesWhole(parts.buffer)) {
      checkViewSize(parts.byteOffset);
      const buffer = rewriter.visit(parts.buffer) as ArrayBuffer;
      return buffer === parts.buffer ? view : makeView({ ...parts, buffer });
    }
    const range = survey.rangeOf(parts);
    const buffer = bufferFor(parts.buffer, range);
    const leftOut = range.end - buffer.byteLength;
    return makeView({ ...parts, buffer, byteOffset: parts.byteOffset - leftOut });
  };

  const swap = (object: object): object => {
    if (ArrayBuffer.isView(object)) return swapView(object);
    if (!plain && isUrl(object)) return standIn('', intrinsic(URL, 'href', object) ?? object.href);
    if (!isArrayBuffer(object)) return CLASS_NAME in object ? object : rewriter.descend(object);
    if (!survey.copiesFirst(object)) return object;
    const buffer = copyBuffer(object);
    survey.moveOwnCopy(buffer);
    return buffer;
  };

  const rewriter: Rewriter = new Rewriter(object => {
    if (platform.isProxy(object)) return object;
    const type = plain ? undefined : registered.get(Object.getPrototypeOf(object) as object);
    if (type?.pack) return standIn(type.name, rewriter.visit(extras.of(object)));
    const name = type?.name ?? ownClassOf(object);
    const entry: Classed = [swap(object), name!];
    if (name) classed.push(entry);
    if (type && losesFields(object)) withFields.push([entry, object]);
    return entry[0];
  });

  const copy = rewriter.visit(value);
  // Only now, as they may lead back to their object. An array's iterator reaches what is added on the way.
  for (const [entry, object] of withFields) entry[2] = rewriter.visit(extras.of(object)) as object;
  return [copy, classed, standIns];
}

/** The class of this name. A relay has a placeholder for one that it lacks, which extends `base`. */
export function registeredClass(
  name: string,
  packed: boolean,
  base: object = Object.prototype,
): RegisteredClass {
  const type = registered.get(name);
  if (type && packed && !type.unpack) throw new Error('a class has pack and unpack on one side only');
  if (type) return type;
  if (!relay.active)
    throw new Error(
      `the class ${name} is not registered where it arrives. Call registerClass() in a module that both sides import`,
    );
  return placeholderClass(name, packed, base);
}

/** A packed class that is known only while one value is opened, as what it unpacks to depends on who receives it. */
export interface LocalClass {
  readonly name: string;
  readonly unpack: (data: unknown) => object;
}

/** The class that unpacks the instances of this name. */
export function packedClass(name: string, local?: LocalClass): LocalClass {
  if (local && name === local.name) return local;
  return registeredClass(name, true) as LocalClass;
}

function restoreClass(object: object, name: string, fields: object | undefined): void {
  for (const [key, field] of Object.entries(fields ?? {})) defineField(object, key, field);
  if (name === 'Buffer') {
    Object.setPrototypeOf(object, (NodeBuffer ?? Uint8Array).prototype as object);
    return;
  }
  if (!name.startsWith(SYNC_PREFIX)) {
    const { prototype } = registeredClass(name, false, Object.getPrototypeOf(object) as object);
    Object.setPrototypeOf(object, prototype);
    return;
  }
  const syncName = name.slice(SYNC_PREFIX.length);
  if (!restorers.has(syncName)) platform.load('sync');
  const restorer = restorers.get(syncName);
  if (!restorer)
    throw new Error(`This bundle can't receive ${withArticle(syncName)}. Add import 'rxthreads/sync' to it`);
  restorer(object);
}

/** The inverse of `rewrite`, on a clone of what that gave, which it changes. */
export function restore(
  [value, classed = [], standIns = []]: Partial<Rewritten>,
  local?: LocalClass,
): unknown {
  const pending = new Set<object>(standIns);
  // An `unpack` may need the classes of what it is given.
  for (const [object, name, fields] of classed) if (!pending.has(object)) restoreClass(object, name, fields);
  if (pending.size === 0) return value;
  const rewriter: Rewriter = new Rewriter(object => {
    if (!pending.has(object)) return rewriter.descend(object);
    const { name, data } = object as StandIn;
    return name ? packedClass(name, local).unpack(rewriter.visit(data)) : new URL(data as string);
  }, true);
  value = rewriter.visit(value);
  for (const [object, name, fields] of classed)
    if (fields) restoreClass(rewriter.visit(object) as object, name, rewriter.visit(fields) as object);
  return value;
}
