import type { Hook } from '../transport/protocol/commands.js';
import { openParcel } from '../values/parcel.js';
import type { HookEnds } from './hook-ends.js';
import type { HookRun } from './hook-run.js';
import { explainOuterVariable } from './inline.js';
import type { WorkerScope } from './job.js';
import type { TaskFunction, Tasks } from './tasks.js';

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

/** Runs `setup` or `teardown` to its end. */
export function callHook(tasks: Tasks, worker: WorkerScope, run: HookRun, ends?: HookEnds): Promise<unknown> {
  const { hook } = run;
  findHook(tasks, hook)
    .then(task => run.call(task, ends?.open(argumentsOf(hook), hook.live) ?? argumentsOf(hook), worker))
    .catch(run.fail);
  return run.result.catch((error: unknown) => {
    explainOuterVariable(hook.target, error);
    throw error;
  });
}
