import type { Link } from '../../transport/protocol/link.js';
import { compile } from '../../worker/inline.js';
import { offer, serve, type WorkerSupport } from '../../worker/server.js';
import type { Definer } from '../../worker/tasks.js';

// A page's Content Security Policy must allow this with `unsafe-eval`.
// eslint-disable-next-line @typescript-eslint/no-implied-eval -- running the user's own source is the feature
const evaluate = (code: string): unknown => (Function(`return ${code}`) as () => unknown)();

const define: Definer = definition => compile(definition as Parameters<typeof compile>[0], evaluate);

export const serveTasks = (link: Link, tasks: object, more?: Partial<WorkerSupport>): void =>
  serve(link, { load: offer(tasks), define, ...more });
