import { createPool } from '../../../dist/index.js';

export const open = ({ job, threads, maxWait }) =>
  createPool(job, { maxThreads: threads, grace: 'auto', maxWait }).tasks.run;
