import * as rxthreads from './rxthreads.mjs';

export const open = options => rxthreads.open({ ...options, grace: 'auto' });
