import { registered, type RegisteredClass } from './marks.js';

export interface ClassOptions<Instance, Data> {
  /** What both sides know it by. Default: the class's own name, which a minifier changes. */
  name?: string | undefined;
  /** Gives what is sent in place of the instance's own fields, so it can include private ones. */
  pack?: ((instance: Instance) => Data) | undefined;
  /** Makes an instance from what `pack` gave. */
  unpack?: ((data: Data) => Instance) | undefined;
}

/**
 * Makes instances of a class arrive as that class, at any depth. Call it in a module that both sides import. By
 * default their own fields are cloned, and the constructor is not run.
 *
 * @example
 * export class Point {
 *   constructor(readonly x: number, readonly y: number) {}
 * }
 * registerClass(Point, { name: 'Point' });
 */
export function registerClass<Instance extends object, Data = unknown>(
  type: { readonly prototype: Instance; readonly name: string },
  options: ClassOptions<Instance, Data> = {},
): void {
  if (typeof type !== 'function' || !(type as { prototype?: object }).prototype)
    throw new TypeError('registerClass() takes a class.');
  const { prototype, name: ownName } = type as { prototype: object; name: string };
  const { name = ownName, pack, unpack, ...others } = options;
  const [unknown] = Object.keys(others);
  if (unknown) throw new TypeError(`${unknown} is not an option here. The options are: name, pack, unpack.`);
  if (typeof name !== 'string' || name === '')
    throw new TypeError('name must be a string, and a class with no name needs one.');
  if ((pack ?? unpack) !== undefined && (typeof pack !== 'function' || typeof unpack !== 'function'))
    throw new TypeError('pack and unpack must both be functions, or both be left out.');
  // The same source again is a module that was loaded twice.
  const rival = registered.get(name)?.prototype.constructor;
  if (rival && String(rival) !== String(type))
    throw new TypeError(`Another class is registered as "${name}". Give one of them a name of its own.`);
  const entry = { name, prototype, pack, unpack } as RegisteredClass;
  registered.set(name, entry).set(prototype, entry);
}
