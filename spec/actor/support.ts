import { until, actorOf, fixture } from '../support';
import reached from '../fixtures/reached.cjs';

export const REACHED = fixture('reached.cjs');
export const STOPPED = 'ERR_ACTOR_STOPPED';

/** The source and the options that give each kind of worker the module `reached.cjs`. */
export const WHERE = {
  'on a thread': [REACHED, {}],
  'in a process': [REACHED, { isolation: 'process' }],
  'on the calling thread': [reached, {}],
} as Record<string, [source: any, options: object]>;

export const startDb = (options: object = {}, source: unknown = REACHED): Promise<any> =>
  actorOf({ class: 'Db', ...options }, source).start();

export const logOf = (db: any): Promise<string[]> => db.tasks.log().result();

export const untilLogged = (db: any, entry: string) => until(async () => (await logOf(db)).includes(entry));
