export { connect } from './connect.js';
export { serve } from './serve.js';

export type { ConnectOptions, Remote } from './connect.js';
export type { QueueOptions } from './redis.js';
export type { ServeOptions, Serving } from './serve.js';
