import { WORKER_RULES, workerDefaults, type WorkerSettings } from '../host/options.js';
import { array, boolean, duration, string, validate, type Rule } from '../task/validate.js';
import type { ActorCloseOptions, ActorOptions } from './types.js';

export type ActorSettings = ActorOptions & WorkerSettings;

const ACTOR_RULES = { class: string, args: array, ...WORKER_RULES } satisfies Record<
  keyof ActorOptions,
  Rule
>;

export const CLOSE_RULES = { force: boolean, timeout: duration } satisfies Record<
  keyof ActorCloseOptions,
  Rule
>;

export function refuseAutoGrace(grace: unknown): void {
  if (grace === 'auto')
    throw new TypeError(
      "grace can't be 'auto' for an actor, as a new thread would not have its state. Give a number.",
    );
}

export function actorSettings(source: unknown, options: ActorOptions | undefined): ActorSettings {
  refuseAutoGrace(options?.grace);
  const set = validate(options, ACTOR_RULES);
  if (set.args && set.class === undefined)
    throw new TypeError("args are for a class's constructor. Name it with the class option.");
  // Onto `set`, which inherits nothing that could pass for an option.
  return Object.assign(set, { ...workerDefaults(source), grace: Infinity, ...set });
}
