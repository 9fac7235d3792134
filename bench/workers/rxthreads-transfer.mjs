// A module of its own, because a task module that moves nothing imports nothing from rxthreads.
import { transfer } from '../../dist/worker/index.js';

export * from './tasks.mjs';

export const bounce = buffer => transfer(buffer);
