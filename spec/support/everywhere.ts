import { expect } from 'chai';
import { Worker } from 'node:worker_threads';
import * as rx from 'rxjs';
import * as rxthreads from 'rxthreads';
import tasks from '../fixtures/tasks.cjs';
import { testsInPage, useChromium, withActors, type Visit } from './browser';
import { actorOf, collect, failure, fixture, open, until } from './index';
import { slow } from './slow';

/** Its body runs in Node and, as source text, in a page. So it uses nothing but its kit. */
export type Case = [title: string, expected: unknown, body: (kit: any) => unknown, except?: RegExp];

/** The source and the options that give each kind of worker in Node. */
export const KINDS: Record<string, [source: any, options?: object]> = {
  'on a thread': [fixture('tasks.cjs')],
  "on a thread from the user's own function": [() => new Worker(fixture('exposed.cjs'))],
  'in a process': [fixture('tasks.cjs'), { isolation: 'process' }],
  'on the calling thread': [tasks],
};

/** Each of `KINDS` as the arguments of `createPool` or `spawn` inside a `program`. */
export const IN_PROGRAM: Record<string, string> = {
  'on a thread': 'TASKS',
  "on a thread from the user's own function": `() => new (require('node:worker_threads').Worker)(${JSON.stringify(fixture('exposed.cjs'))})`,
  'in a process': "TASKS, { isolation: 'process' }",
  'on the calling thread': 'require(TASKS)',
};

/** Each case for a pool, and again for an actor. Its body awaits what `open` gives. */
export const forPoolsAndActors = (cases: Case[]): Case[] =>
  cases.flatMap(([title, expected, body, except]): Case[] => [
    [`${title}, for a pool`, expected, body, except],
    [`${title}, for an actor`, expected, withActors(body), except],
  ]);

const casesFor = (kind: string, cases: Case[]) => cases.filter(([, , , except]) => !except?.test(kind));

/** Defines each case for one of `KINDS`. */
export function onKind(kind: string, cases: Case[]) {
  const [source, fixed] = KINDS[kind];
  const kit = {
    ...rxthreads,
    rx,
    collect,
    failure,
    until,
    classes: tasks.classes,
    actorOf: (options?: object) => actorOf({ ...options, ...fixed }, source),
    open: (options?: object) => open({ ...options, ...fixed }, source),
  };
  for (const [title, expected, body] of casesFor(kind, cases))
    it(title, async () => expect(await body(kit)).to.deep.equal(expected));
}

/** Defines each case for both kinds of page. */
export function inPages(visit: Visit, cases: Case[]) {
  for (const [kind, isolated] of [
    ['on an isolated page', true],
    ['on a page with no shared memory', false],
  ] as const)
    describe(kind, () => {
      for (const [title, expected, body] of casesFor(kind, cases))
        testsInPage(visit, isolated)(title, expected, body);
    });
}

/** Defines each case for every kind of worker whose name its `except` does not match. */
export function everywhere(cases: Case[]) {
  // The user's own thread differs from ours only in how it starts.
  for (const kind of Object.keys(KINDS))
    (/own function|process/.test(kind) ? slow.describe : describe)(kind, () => onKind(kind, cases));
  slow.describe('in Chromium', function () {
    this.timeout(90_000);
    inPages(useChromium(), cases);
  });
}
