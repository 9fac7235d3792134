import { useCodecForJobs } from '../../values/codec/install.js';
import { platform } from '../../platform/platform.js';
import { useNode } from '../common/platform.js';
import { usableCpus } from './cpus.js';
import { stopAtEnd } from './program-end.js';

let used = false;

/** Adds what only a thread with subscribers needs, and a worker need not load. */
export function useNodeForPools(): void {
  if (used) return;
  used = true;
  useNode();
  useCodecForJobs();
  platform.cpus = usableCpus;
  platform.stopAtEnd = stopAtEnd;
  platform.printUnheard = (heading, error) => console.error(`rxthreads: ${heading}`, error);
}
