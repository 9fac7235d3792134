// A server passes values between Redis and its pool's threads, and only those threads need have loaded their classes.
// It gives each instance a placeholder class, which is sent on under the real one's name.
import { registered, type RegisteredClass } from './marks.js';

interface PackedData {
  data: unknown;
}

/** The base of every placeholder for a class that has a `pack`. */
const PACKED = {};

/** By the prototype that they extend, and then by name. */
const placeholders = /* @__PURE__ */ new Map<object, Map<string, RegisteredClass>>();

function makePlaceholder(name: string, base: object): RegisteredClass {
  const prototype = Object.create(base) as object;
  if (base !== PACKED) return { name, prototype };
  return {
    name,
    prototype,
    pack: instance => (instance as PackedData).data,
    unpack: data => Object.assign(Object.create(prototype) as object, { data }),
  };
}

/** @param base the prototype that an instance has as a clone, such as `Map`'s */
export function placeholderClass(name: string, packed: boolean, base: object): RegisteredClass {
  // An instance that has fields to restore is given its class twice.
  if (registered.has(base)) return registered.get(base)!;
  const parent = packed ? PACKED : base;
  const byName = placeholders.get(parent) ?? new Map<string, RegisteredClass>();
  const placeholder = byName.get(name) ?? makePlaceholder(name, parent);
  placeholders.set(parent, byName.set(name, placeholder));
  // Not by its name, which stays free for the real class.
  registered.set(placeholder.prototype, placeholder);
  return placeholder;
}
