import { callingThreadHost } from '../../lifecycle/calling-thread.js';
import type { Host } from '../../lifecycle/host.js';
import { offer, serve } from '../../worker/server.js';
import { describeProgram } from '../common/boot.js';
import { nodeDefiner } from '../worker/load.js';

/** Workers that run these tasks on the calling thread. */
export const hostHere = (tasks: object): Host =>
  callingThreadHost(link => serve(link, { load: offer(tasks), define: nodeDefiner(describeProgram()) }));
