import { createPool } from '../../../dist/index.js';

export const open = ({ job, threads }) => createPool(job, { maxThreads: threads }).tasks.run;
