import { ref } from '../../dist/worker/index.js';
import { keepCalling } from './live/call.mjs';
import { increment } from './tasks.mjs';

export { increment };

export const open = () => ref({ increment });

export const callActor = ({ tasks }, ms) => keepCalling(n => tasks.increment(n).result(), ms);
