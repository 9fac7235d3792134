// Puts a gate before each of an addon's functions, in a way that the addon and its users can't see.

type NativeFunction = (...args: unknown[]) => unknown;

type Descriptor = Record<string, unknown>;
type Member = [key: PropertyKey, descriptor: Descriptor];

/** The parts of a descriptor that may hold a function. */
const PARTS = ['value', 'get', 'set'];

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
const isLocked = ({ configurable, writable }: Descriptor): boolean => !configurable && !writable;

const hasNativePart = (member: Descriptor): boolean => PARTS.some(part => isNative(member[part]));

/** A function's `prototype` is seen to apart, and its `caller` and `arguments` are no members of the addon's. */
const NOT_OF_A_FUNCTION: PropertyKey[] = ['prototype', 'caller', 'arguments'];

function membersOf(object: object): Member[] {
  return Reflect.ownKeys(object).flatMap((key): Member[] => {
    if (typeof object === 'function' && NOT_OF_A_FUNCTION.includes(key)) return [];
    try {
      return [[key, Reflect.getOwnPropertyDescriptor(object, key) as Descriptor]];
    } catch {
      // An accessor of V8's own API looks like a value, so this runs its getter, which may refuse a prototype.
      return [];
    }
  });
}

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
    this.#defineGated(native, membersOf(native));
    const prototype = ownValue(native, 'prototype');
    if (!isObject(prototype) || !isAddonClass(native)) return gated;
    const standIn = this.#standIns.get(prototype) ?? this.#guardMembers(prototype);
    Reflect.set(native, 'prototype', standIn);
    // The prototype of its base class may have been replaced by a copy.
    this.#guardInstance(standIn);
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
    const members = membersOf(object);
    const needsCopy = members.some(([, member]) => isLocked(member) && hasNativePart(member));
    const standIn = needsCopy ? (Object.create(Object.getPrototypeOf(object) as object) as object) : object;
    this.#standIns.set(object, standIn).set(standIn, standIn);
    this.#defineGated(standIn, members, needsCopy);
    return standIn;
  }

  /** A member that needs no gate is left alone, as defining it anew would freeze a native accessor at its value. */
  #defineGated(target: object, members: Member[], isCopy = false): void {
    for (const [key, member] of members) {
      const gated = { ...member };
      for (const part of PARTS) if (part in member) gated[part] = this.guard(member[part]);
      const changed = PARTS.some(part => !Object.is(gated[part], member[part]));
      if (changed || isCopy) Reflect.defineProperty(target, key, gated);
    }
  }
}
