import './traced.js';

export { connect } from './client/connect.js';
export { serve } from './server/serve.js';

export type { ConnectOptions, Remote, RemoteStats } from './client/connect.js';
export type { QueueOptions } from './redis/connection.js';
export type { ServeOptions, Serving } from './server/serve.js';
export type { ServingStats } from './server/server.js';
