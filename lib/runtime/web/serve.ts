import type { Link } from '../../channel/protocol.js';
import { offer, serve } from '../../worker/server.js';
import { compile, type Definer } from '../../worker/tasks.js';

/** Compiles inline and registered tasks, which a page's Content Security Policy must allow with `unsafe-eval`. */
const define: Definer = definition =>
  // eslint-disable-next-line @typescript-eslint/no-implied-eval -- running the user's own source is the feature
  compile(definition as Parameters<typeof compile>[0], code =>
    (Function(`return ${code}`) as () => unknown)(),
  );

export const serveTasks = (link: Link, tasks: object): void => serve(link, { load: offer(tasks), define });
