import { AsyncResource } from 'node:async_hooks';
import { platform } from '../../platform.js';
import { usableCpus } from './cpus.js';
import { useNode } from '../common/platform.js';

/** Adds what only a thread with subscribers needs, and a worker need not load. */
export function useNodeForPools(): void {
  useNode();
  platform.cpus = usableCpus;
  platform.captureContext = () => new AsyncResource('rxthreads.Task');
}
