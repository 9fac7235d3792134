/**
 * A copy of an object's own properties that inherits nothing. Node reads options, and lists a child's variables,
 * through the prototype, so whatever a program has put on `Object.prototype` would reach its workers.
 */
export const own = <T extends object>(source: T): T => Object.assign(Object.create(null) as T, source);

/** Options for a worker of any kind, with nothing inherited at any level. */
export function ownOptions<T extends { resourceLimits?: object }>(options: T): T {
  const copy = own(options);
  copy.resourceLimits &&= own(copy.resourceLimits);
  return copy;
}
