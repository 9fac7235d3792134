export type Runtime = 'bun' | 'deno' | 'windows';

const NEED_A_BUSY_PROCESS_TO_LISTEN = [
  'a task in a process: Unsubscribe stops it: keeps the thread of a task that stops within grace: untilCancelled',
  'a task in a process: Bounded: makes this.progress wait, sooner for large values',
  'an actor in a process: A cancel keeps the state: a busy loop sees it, and a cancelled call behind it never begins',
];

/** The cases that a runtime can't pass, under the row of docs/runtimes.md that says so. */
export const SKIPS: Record<Runtime, Record<string, string[]>> = {
  bun: {
    resourceLimits: ['fromWorker: fails with the code of each way to die'],
  },
  deno: {
    resourceLimits: ['fromWorker: fails with the code of each way to die'],
    "An uncaught error's own fields": [
      'a task on a thread: Settles: fails with ERR_TASK_CRASHED when a timer throws',
    ],
    'stdout and stderr': ['fromWorker: connects stdin, stdout and stderr'],
    'A busy process sees a cancel, and is held back': NEED_A_BUSY_PROCESS_TO_LISTEN,
    'Stopping a busy script': ['fromWorker: terminates the thread on unsubscribe'],
    "A terminated thread's locks": [
      'The locks of a thread that dies: are released for a plain script that got them through from()',
    ],
  },
  windows: {
    'A busy process sees a cancel, and is held back': NEED_A_BUSY_PROCESS_TO_LISTEN,
  },
};
