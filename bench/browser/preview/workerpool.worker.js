import workerpool from 'workerpool/dist/workerpool.js';
import { render } from './render.js';

workerpool.worker({ render });
