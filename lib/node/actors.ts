// `rxthreads/actors`. Node loads it by itself, when a task is first given an `Actor`.
import { openActor } from './start/main.js';
import { state } from '../values/marks.js';

state.openActor = openActor;
