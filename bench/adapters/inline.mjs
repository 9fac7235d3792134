import * as tasks from '../workers/tasks.mjs';

/** No pool at all: each task runs on the main thread when it is called. */
export const open = () => ({
  task: name => async value => tasks[name](value),
  close: async () => {},
});
