// `rxthreads/actors`. A browser's worker imports it in order to receive an `Actor`, and with it RxJS.
import { openActor } from '../actor/attachment.js';
import { state } from '../values/marks.js';

state.openActor = openActor;
