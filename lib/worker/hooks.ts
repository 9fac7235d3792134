import type { Hook } from '../transport/protocol/commands.js';
import { openParcel } from '../values/parcel.js';
import { callIn, Context, type Running } from './context.js';
import type { HookEnds } from './hook-ends.js';
import { explainOuterVariable } from './inline.js';
import type { WorkerScope } from './job.js';
import type { TaskFunction, Tasks } from './tasks.js';

/** No one hears a hook's progress, and no one can cancel it. */
const UNOBSERVED: Running = {
  progress() {},
  isCancelled: () => false,
  signal: () => new AbortController().signal,
};

const hookContext = ({ state, threadIndex }: WorkerScope): Context =>
  new Context(UNOBSERVED, state, threadIndex);

function argumentsOf(hook: Hook): unknown[] {
  hook.opened ??= openParcel(hook.args) as unknown[];
  return hook.opened;
}

export const findHook = (tasks: Tasks, { target }: Hook): Promise<TaskFunction> =>
  tasks.load(target).then(task => {
    if (!task)
      throw new Error(
        `setup or teardown names "${target}", and there is no such task. A hook is a function of the module, and no method: initialise an instance in its constructor, or by a call.`,
      );
    return task;
  });

/** Runs `setup` or `teardown`, if there is one. */
export function callHook(
  tasks: Tasks,
  worker: WorkerScope,
  hook: Hook | undefined,
  ends?: HookEnds,
): Promise<unknown> {
  if (!hook) return Promise.resolve();
  const context = hookContext(worker);
  return findHook(tasks, hook)
    .then(task =>
      callIn(context, task, context, ends?.open(argumentsOf(hook), hook.live) ?? argumentsOf(hook)),
    )
    .catch((error: unknown) => {
      explainOuterVariable(hook.target, error);
      throw error;
    });
}
