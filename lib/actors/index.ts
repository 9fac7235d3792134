// `rxthreads/actors`. Node loads it by itself, when a task is first given an `Actor`.
import { openActor } from '../actor/attachment.js';
import { useNodeForPools } from '../node/start/pool-platform.js';
import { state } from '../values/marks.js';

useNodeForPools();
state.openActor = openActor;
