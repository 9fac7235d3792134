import { Mutex } from '../../dist/sync/index.js';

export const open = () => new Mutex();
