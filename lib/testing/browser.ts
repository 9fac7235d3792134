import { workerCode } from '../web/start/here.js';
import { serveTasks } from '../web/worker/serve.js';

export { fakeTask } from './fake-task.js';

workerCode.serveTasks = serveTasks;
