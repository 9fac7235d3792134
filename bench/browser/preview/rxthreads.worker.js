import { expose } from '../../../dist-esm/worker/browser.js';
import { render } from './render.js';

expose({ render });
