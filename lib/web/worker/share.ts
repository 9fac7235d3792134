import { holdLock, whenReleased } from '../../transport/port/presence.js';
import type { Attach } from '../../transport/port/session.js';
import type { Service } from '../../worker/port-runner.js';
import { PortServer } from '../../worker/port-server.js';
import type { WorkerSupport } from '../../worker/server.js';
import { SERVING, tabChannel } from '../common/tabs.js';

function serveTabs(name: string, service: Service): () => void {
  const [door, servers] = [tabChannel(name), new Map<string, PortServer>()];
  door.onmessage = ({ data }) => {
    const session: unknown = Array.isArray(data) && data[0];
    if (typeof session !== 'string' || servers.has(session)) return;
    const channel = tabChannel(name, session);
    const over = new AbortController();
    const server = new PortServer(channel, service, false, () => {
      servers.delete(session);
      over.abort();
      channel.close();
    });
    servers.set(session, server);
    server.hear(data);
    // A tab may have left before its knock was heard, and then nobody was on its channel to hear the goodbye.
    const life = (data as [string, Attach?])[1]?.life;
    if (life) {
      whenReleased(life, over.signal, () => {
        void server.close();
      });
    }
  };
  door.postMessage(SERVING);
  return () => {
    door.close();
    for (const server of servers.values()) void server.close();
  };
}

/** The worker holds the lock, not its page, as a terminated one may run on for 2 s. So there are never two at once. */
export const share: NonNullable<WorkerSupport['share']> = name =>
  holdLock(`rxthreads:actor:${name}`, new AbortController().signal).then(held => {
    if (!held) throw new Error('spawnShared needs Web Locks, which its worker was refused');
    return service => serveTabs(name, service);
  });
