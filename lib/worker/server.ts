import { differentVersions, PROTOCOL_VERSION, type Hello } from '../protocol/commands.js';
import type { Link } from '../protocol/link.js';
import { ActorServer } from './actor/actor-server.js';
import type { WorkerSupport } from './base-server.js';
import { PoolServer } from './pool-server.js';
import { tasksIn } from './tasks.js';

/** The `load` of a host whose tasks are at hand. */
export const offer =
  (tasks: object): WorkerSupport['load'] =>
  () =>
    tasksIn(tasks).then(found => ({ tasks: found }));

/** Serves a pool or an actor over `link`, from its `Hello` on. */
export function serve(link: Link, support: WorkerSupport): void {
  link.listen(message => {
    const hello = message as Hello;
    // The channel can't carry this news, and an uncaught error reaches a pool of any version.
    if (hello.version !== PROTOCOL_VERSION) throw differentVersions();
    new (hello.actor ? ActorServer : PoolServer)(link, support, hello);
  });
}
