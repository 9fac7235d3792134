import { joinWatchers } from '../runtime/node/locks.js';

joinWatchers();

export * from './browser.js';
