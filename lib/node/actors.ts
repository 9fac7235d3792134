// `rxthreads/actors`. Node loads it by itself, when a task is first given an `Actor`.
import { openActor } from '../actor/attachment.js';
import { state } from '../values/marks.js';
import { useNodeForPools } from './start/pool-platform.js';

useNodeForPools();
state.openActor = openActor;
