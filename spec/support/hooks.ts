import { runCleanups } from './cleanup';

export const mochaHooks = { afterEach: runCleanups };
