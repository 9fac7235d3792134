import { useNodeForPools } from '../node/start/pool-platform.js';

export { fakeTask } from './fake-task.js';

useNodeForPools();
