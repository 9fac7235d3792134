import { joinWatchers } from '../node/common/locks.js';

joinWatchers();

export * from './browser.js';
