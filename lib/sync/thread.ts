import { randomBits } from '../platform/random.js';
import type { WatchedTask } from '../values/marks.js';
import type { Report } from './recovery.js';

/** Knows which of several overlapping tasks is running. It is the part of `AsyncLocalStorage` that this takes. */
interface RunningTask {
  run<T>(task: WatchedTask, step: () => T): T;
  getStore(): WatchedTask | undefined;
}

let taskOnStack: WatchedTask | undefined;

/** A browser has no way to follow a task past an `await`. */
const untilFirstAwait: RunningTask = {
  run(task, step) {
    const outer = taskOnStack;
    taskOnStack = task;
    try {
      return step();
    } finally {
      taskOnStack = outer;
    }
  },
  getStore: () => taskOnStack,
};

let id: number | undefined;

/** This thread, as locks know it. The host's entry point fills in what it can. */
export const thisThread: {
  /** From 1 to 2³⁰ − 1. */
  id: number;
  /** Present when another thread will release what this one holds if it dies. */
  report?: (report: Report) => void;
  runningTask: RunningTask;
} = {
  // Drawn late, as Node gives its threads an id, and would load all of its `crypto` for this.
  get id() {
    id ??= randomBits(30) || 1;
    return id;
  },
  set id(given) {
    id = given;
  },
  runningTask: untilFirstAwait,
};
