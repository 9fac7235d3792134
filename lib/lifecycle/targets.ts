// What a worker is told to run.
import { platform, within } from '../platform/platform.js';
import { shield } from '../platform/shield.js';
import type { Hook } from '../transport/protocol/commands.js';
import { DEFINED, type Definition, type Target } from '../transport/protocol/jobs.js';
import type { TaskName } from '../task/executor.js';
import { string } from '../task/validate.js';
import { isNative } from '../values/classes.js';
import { toParcel } from '../values/parcel.js';
import { packHookArguments } from './hook-arguments.js';
import type { SetupOptions } from './options.js';

const inlineTargets = /* @__PURE__ */ new WeakMap<object, Target>();

export const targetFor = (definition: Definition): Target => DEFINED + JSON.stringify(definition);

/** Throws for a function that has no source to send. */
function inlineTarget(task: Exclude<TaskName, string>): Target {
  let target = inlineTargets.get(task);
  if (target) return target;
  if (isNative(task)) {
    throw new TypeError(
      `"${task.name}" is native or bound, so it has no source to send to a thread. Wrap it in a function.`,
    );
  }
  target = targetFor({ source: Function.prototype.toString.call(task) });
  inlineTargets.set(task, target);
  return target;
}

export function targetOf(task: TaskName): Target {
  if (typeof task !== 'string') return inlineTarget(task);
  // A name may come from outside, so one that looks like a definition must not be taken for one.
  return task.charCodeAt(0) === 0 ? ' ' + task : task;
}

/** Throws for what `run` can't take as a task. */
export function checkTask(task: TaskName): void {
  if (typeof task === 'function') inlineTarget(task);
  else string(task, 'The name of a task');
}

/** Reads a hook's arguments. Its listener will run in the context that is current now. */
export function packHook({ args = [], onProgress }: SetupOptions): Omit<Hook, 'target'> {
  const packed = packHookArguments(args, toParcel);
  if (!onProgress) return packed;
  const context = platform.captureContext();
  return { ...packed, onProgress: value => within(context, () => shield(() => onProgress(value))) };
}

export const toHook = (options: SetupOptions | undefined): Hook | undefined =>
  options && { target: targetOf(options.task), ...packHook(options) };
