// Puts a gate before each of an addon's functions, in a way that the addon and its users can't see.

type NativeFunction = (...args: unknown[]) => unknown;

/** Makes the call, or refuses it. */
export type Gate = (call: () => unknown) => unknown;

const isObject = (value: unknown): value is object => Object(value) === value;

const isNative = (value: unknown): value is NativeFunction =>
  typeof value === 'function' && /\{\s*\[native code]\s*}$/.test(Function.prototype.toString.call(value));

const ownValue = (object: object, key: string): unknown =>
  Reflect.getOwnPropertyDescriptor(object, key)?.value;

/** JavaScript's own classes are native too, but their `prototype` is read-only. */
const isAddonClass = (value: unknown): value is NativeFunction =>
  isNative(value) && Reflect.getOwnPropertyDescriptor(value, 'prototype')?.writable === true;

/** Node-API's default for a method. */
const isLocked = ({ configurable, writable }: PropertyDescriptor): boolean => !configurable && !writable;

export class AddonGates {
  /** For each object that has been looked at, what stands in its place. Most stand for themselves. */
  readonly #standIns = new WeakMap<object, object>();
  readonly #handler: ProxyHandler<NativeFunction> = {
    apply: (native, self, args) => this.#guardResult(this.gate(() => Reflect.apply(native, self, args))),
    construct: (native, args, newTarget) => {
      const target = newTarget === this.#standIns.get(native) ? native : newTarget;
      return this.gate(() => Reflect.construct(native, args, target) as object) as object;
    },
  };

  constructor(private readonly gate: Gate) {}

  /** @returns what is to take the place of an addon's exports, or of any value among them */
  guard(value: unknown): unknown {
    if (!isObject(value)) return value;
    const known = this.#standIns.get(value);
    if (known) return known;
    if (isNative(value)) return this.#guardFunction(value);
    if (Object.getPrototypeOf(value) === Object.prototype) return this.#guardMembers(value);
    return this.#guardInstance(value);
  }

  /** A call may give a function that is exported nowhere, or an instance of such a class. */
  #guardResult(result: unknown): unknown {
    if (typeof result === 'function') return isNative(result) ? this.guard(result) : result;
    return isObject(result) ? this.#guardInstance(result) : result;
  }

  #guardFunction(native: NativeFunction): object {
    const gated = new Proxy(native, this.#handler);
    this.#standIns.set(native, gated).set(gated, gated);
    // A class can't be replaced by a copy, as its addon keeps the original. So a locked static method has no gate.
    this.#replaceMembers(native, this.#gatedMembers(native));
    const prototype = ownValue(native, 'prototype');
    if (isObject(prototype) && isAddonClass(native))
      Reflect.set(native, 'prototype', this.#standIns.get(prototype) ?? this.#guardMembers(prototype));
    return gated;
  }

  #guardInstance(instance: object): object {
    const prototype = Object.getPrototypeOf(instance) as object | null;
    if (prototype === null) return instance;
    if (!this.#standIns.has(prototype)) {
      const type = ownValue(prototype, 'constructor');
      if (isAddonClass(type)) this.guard(type);
      if (!this.#standIns.has(prototype)) this.#standIns.set(prototype, prototype);
    }
    const standIn = this.#standIns.get(prototype)!;
    if (standIn !== prototype) Reflect.setPrototypeOf(instance, standIn);
    return instance;
  }

  /** Changes an object in place where it can, and otherwise gives a copy. */
  #guardMembers(object: object): object {
    const members = Object.getOwnPropertyDescriptors(object) as Record<PropertyKey, PropertyDescriptor>;
    const hasLockedFunction = Reflect.ownKeys(members).some(key => {
      const member = members[key];
      return isLocked(member) && [member.value, member.get, member.set].some(isNative); // eslint-disable-line @typescript-eslint/unbound-method
    });
    const standIn = hasLockedFunction
      ? (Object.create(Object.getPrototypeOf(object) as object) as object)
      : object;
    this.#standIns.set(object, standIn).set(standIn, standIn);
    this.#replaceMembers(standIn, this.#gatedMembers(object));
    return standIn;
  }

  #gatedMembers(object: object): [PropertyKey, PropertyDescriptor][] {
    // A function's `prototype` is seen to apart, and its `caller` and `arguments` are no members of the addon's.
    const skipped: PropertyKey[] = typeof object === 'function' ? ['prototype', 'caller', 'arguments'] : [];
    return Reflect.ownKeys(object)
      .filter(key => !skipped.includes(key))
      .map(key => {
        const member = Reflect.getOwnPropertyDescriptor(object, key) as Record<string, unknown>;
        for (const part of ['value', 'get', 'set'])
          if (part in member) member[part] = this.guard(member[part]);
        return [key, member];
      });
  }

  #replaceMembers(object: object, members: [PropertyKey, PropertyDescriptor][]): void {
    for (const [key, member] of members) Reflect.defineProperty(object, key, member);
  }
}
