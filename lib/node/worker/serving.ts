// What `rxthreads/worker` needs in a thread that no entry of ours has started. A pool's own thread never loads this.
import { MessageChannel, type MessagePort } from 'node:worker_threads';
import type { Greeting } from '../../lifecycle/handshake.js';
import type { PortLike } from '../../transport/port/session.js';
import { PROTOCOL_VERSION } from '../../transport/protocol/commands.js';
import { exposeOnPort } from '../../worker/port-server.js';
import { offer, serve } from '../../worker/server.js';
import { describeProgram } from '../common/boot.js';
import { becomeStoppable } from '../common/life.js';
import { useNode } from '../common/platform.js';
import { portLink } from '../common/port-link.js';
import { guardThisThread } from '../stop/this-thread.js';
import { nodeSupport } from './worker-host.js';

/** Makes this thread safe to stop, though the user's code has begun to run in it. */
export function guardRunningThread(): void {
  guardThisThread(true);
}

export function servePort(object: object, port: PortLike): Disposable {
  useNode();
  return exposeOnPort(object, port);
}

/** Greets the pool or the actor for which the user's own function has started this thread, and serves it. */
export function serveParent(tasks: object, parent: MessagePort): void {
  useNode();
  becomeStoppable();
  const stopState = guardThisThread(true).ownMemory;
  const { port1, port2 } = new MessageChannel();
  serve(portLink(port1), { ...nodeSupport(describeProgram()), load: offer(tasks) });
  const greeting: Greeting<MessagePort> = { rxthreads: port2, version: PROTOCOL_VERSION, stopState };
  parent.postMessage(greeting, [port2]);
}
