import { isObject } from '../values/kinds.js';

/** Throws a `TypeError` or `RangeError` that names the option, if its value is wrong. */
export interface Rule {
  (value: unknown, name: string): void;
  /** For an option that is a group of options, their rules. */
  members?: Record<string, Rule>;
}

const show = (value: unknown): string =>
  typeof value === 'string'
    ? `"${value}"`
    : isObject(value) || typeof value === 'function'
      ? `that ${typeof value}`
      : String(value);

export const is =
  (expected: string, test: (value: unknown) => boolean): Rule =>
  (value, name) => {
    if (!test(value)) throw new TypeError(`${name} must be ${expected}, not ${show(value)}.`);
  };

const numberIn =
  (expected: string, test: (value: number) => boolean): Rule =>
  (value, name) => {
    is(expected, () => typeof value === 'number')(value, name);
    if (!test(value as number)) throw new RangeError(`${name} must be ${expected}, not ${show(value)}.`);
  };

export const wholeNumber = (min: number): Rule =>
  numberIn(`a whole number from ${min} up`, value => Number.isInteger(value) && value >= min);

export const limit = (min: number): Rule =>
  numberIn(
    `a whole number from ${min} up, or Infinity`,
    value => Math.floor(value) === value && value >= min,
  );

export const duration = numberIn('a number of milliseconds, 0 or more', value => value >= 0);
export const positive = numberIn('a number above 0', value => value > 0);
export const anyNumber = numberIn('a number', value => !Number.isNaN(value));
export const boolean = is('true or false', value => typeof value === 'boolean');
export const string = is('a string', value => typeof value === 'string');
export const array = is('an array', Array.isArray);
export const callable = is('a function', value => typeof value === 'function');
export const anything: Rule = () => {};

export const having = (expected: string, method: string): Rule =>
  is(expected, value => isObject(value) && typeof (value as Record<string, unknown>)[method] === 'function');

export const listOf =
  (rule: Rule): Rule =>
  (value, name) => {
    array(value, name);
    (value as unknown[]).forEach((item, i) => rule(item, `${name}[${i}]`));
  };

export function shape(members: Record<string, Rule>): Rule {
  const rule: Rule = (value, name) => {
    validate(value as object, members, name + '.');
  };
  rule.members = members;
  return rule;
}

function unknownOption(name: string, rules: Record<string, Rule>, prefix: string): TypeError {
  const names = Object.keys(rules);
  const group = names.find(other => Object.hasOwn(rules[other].members ?? {}, name));
  const advice = group
    ? `Give it as ${prefix}${group}.${name}`
    : `The options are: ${names.join(', ') || 'none'}`;
  return new TypeError(`${prefix}${name} is not an option here. ${advice}.`);
}

/** A prototype with nothing on it. `Object.create(null)` itself would make a slow dictionary. */
const NOTHING = Object.create(null) as object;

/** Checks options against their rules, and returns those that are set. `undefined` and inherited mean not set. */
export function validate<T extends object>(
  options: T | undefined,
  rules: Record<string, Rule>,
  prefix = '',
): T {
  const set = Object.create(NOTHING) as Record<string, unknown>;
  if (options === undefined) return set as T;
  is('an object', value => isObject(value) && !Array.isArray(value))(
    options,
    prefix.slice(0, -1) || 'options',
  );
  for (const [name, value] of Object.entries(options)) {
    if (value === undefined) continue;
    if (!Object.hasOwn(rules, name)) throw unknownOption(name, rules, prefix);
    rules[name](value, prefix + name);
    set[name] = value;
  }
  return set as T;
}
