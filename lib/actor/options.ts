import { WORKER_RULES, workerDefaults, type WorkerSettings } from '../lifecycle/options.js';
import type { JobOwner } from '../job/channel-job.js';
import type { TaskOptions } from '../task/options.js';
import type { ActorCloseOptions } from '../task/types.js';
import { array, boolean, callable, duration, string, validate, type Rule } from '../task/validate.js';
import type { ActorOptions } from './types.js';

export type ActorSettings = ActorOptions & WorkerSettings & { sharedAs?: string };

const ACTOR_RULES = { class: string, args: array, onUncaught: callable, ...WORKER_RULES } satisfies Record<
  keyof ActorOptions,
  Rule
>;

/** The settings of a handle that was given no options. */
export const ATTACH_DEFAULTS: JobOwner['settings'] = {
  timeout: 0,
  grace: Infinity,
  autoTransfer: false,
  errors: [],
};

export const CLOSE_RULES = { force: boolean, timeout: duration } satisfies Record<
  keyof ActorCloseOptions,
  Rule
>;

function refuseAutoGrace(grace: unknown): void {
  if (grace === 'auto')
    throw new TypeError(
      "grace can't be 'auto' for an actor, as a new thread would not have its state. Give a number.",
    );
}

export function refuseFiniteGrace(grace: unknown): void {
  if (grace !== undefined && grace !== Infinity)
    throw new TypeError(
      'grace must be Infinity here: only whoever spawned an actor for itself can stop its thread.',
    );
}

export function checkCallOptions({ priority, grace, maxWait }: TaskOptions): void {
  refuseAutoGrace(grace);
  if (maxWait !== undefined)
    throw new TypeError(
      "maxWait is not an option here: an actor's calls are sent at once. To limit the wait too, pipe it through RxJS's timeout, or give it a signal.",
    );
  if (priority !== undefined)
    throw new TypeError("priority is not an option here: an actor's calls begin in subscription order.");
}

export function actorSettings(source: unknown, options: ActorOptions | undefined): ActorSettings {
  refuseAutoGrace(options?.grace);
  const set = validate(options, ACTOR_RULES);
  if (set.args && set.class === undefined)
    throw new TypeError("args are for a class's constructor. Name it with the class option.");
  // The defaults are assigned onto `set`, which inherits nothing that could pass for an option.
  return Object.assign(set, { ...workerDefaults(source), grace: Infinity, ...set });
}
