import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { isDeepStrictEqual } from 'node:util';
import type { Subscription } from 'rxjs';
import { tick } from '../../support';
import { plan, type Plan } from './calls';
import { BAD_KINDS, type CloseOptions, type Kind, type Scenario, type Step } from './steps';
import type { Reached } from './ways';

/** Long enough for a loaded machine. Only a scenario that fails waits for all of it. */
const PATIENCE_MS = 20_000;

/** The codes of a call whose actor has died or been closed. */
const LOST = ['ERR_ACTOR_STOPPED', 'ERR_TASK_EXITED'];

/** The actor, or one of its references. */
interface Target {
  actor: any;
  /** For a reference, the number of the call that gave it. */
  number?: number;
  /** Set once it has been closed or may have died. */
  mayRefuse: boolean;
  wasPassed?: boolean;
}

interface Call {
  number: number;
  kind: Kind | 'crash';
  target: Target;
  byTask: boolean;
  /** Set if the scenario has done something that may cost this call its actor. */
  mayBeLost: boolean;
  subscription?: Subscription;
}

interface Entry {
  event: 'ran' | 'made' | 'disposed' | 'closed';
  number?: number;
  /** Tells one instance of the actor from the next. */
  life: string;
}

const describe = ({ number, kind }: Call) => `call ${number} (${kind})`;

/** Plays one scenario on a real actor, and checks what came of it. */
export class World {
  readonly #root: Target;
  readonly #references: Target[] = [];
  readonly #open = new Set<Call>();
  /** What each `close()` that has not settled is of. */
  readonly #closing = new Set<{ of: string }>();
  /** The references whose `close()` is to resolve only once they have been disposed. */
  readonly #awaitsDisposal = new Set<Target>();
  readonly #faults: string[] = [];
  #calls = 0;
  #crashesUnderWay = 0;
  /** Set once a thread may have died or been terminated, and so left references that nobody disposes. */
  #mayHaveDied = false;
  #isClosed = false;

  /** @param pool its tasks are given the actor, or a reference, to call */
  constructor(
    private readonly reached: Reached,
    private readonly journal: string,
    private readonly pool: any,
  ) {
    this.#root = { actor: reached.actor, mayRefuse: false };
  }

  /** @returns how many calls there were */
  async play({ steps, ending }: Scenario): Promise<number> {
    for (const step of steps) {
      // Steps that don't wait share a tick, and so their calls share a message.
      const waiting = this.#take(step);
      if (waiting) await waiting;
    }
    await this.#finish(ending);
    this.#checkJournal();
    assert.deepEqual(this.#faults, []);
    return this.#calls;
  }

  #take(step: Step): Promise<unknown> | void {
    switch (step.type) {
      case 'call':
        return this.#call(step);
      case 'cancel':
        return this.#cancel([...this.#open][step.pick % this.#open.size]);
      case 'close a reference':
        return this.#closeReference(this.#references[step.pick % this.#references.length], step.options);
      case 'close':
        return this.#closeActor(step.options);
      case 'crash':
        return this.#crash();
      case 'let a turn pass':
        return tick();
      case 'wait for an answer':
        return this.#waitForAnswer();
    }
  }

  #waitForAnswer(): Promise<void> {
    let answered = false;
    const note = () => {
      answered = true;
    };
    this.#root.actor.tasks.ping().subscribe({ complete: note, error: note });
    return this.#until(() => (answered ? [] : ['A ping never ended']));
  }

  #call({ kind, pick, key, byTask }: Extract<Step, { type: 'call' }>): void {
    const onReference = pick % 2 === 1 && this.#references.length > 0;
    const target = onReference ? this.#references[pick % this.#references.length] : this.#root;
    const taskCanDoIt =
      !this.reached.inProcess && (kind === 'list' || kind === 'reference' || kind === 'watch');
    const call = this.#count(kind, target, byTask && taskCanDoIt);
    const planned = plan(kind, call.number);
    const args = [call.number, ...planned.args];
    if (call.byTask) target.wasPassed = true;
    const task = call.byTask
      ? this.pool.tasks.callFor(target.actor, planned.method, key, ...args)
      : target.actor.tasks[planned.method](...args).with({ key });
    this.#subscribe(call, task, planned);
    planned.afterwards?.();
  }

  #count(kind: Call['kind'], target: Target, byTask: boolean): Call {
    this.#calls++;
    const mayBeLost = target.mayRefuse || this.#root.mayRefuse || this.#crashesUnderWay > 0;
    const call = { number: this.#calls, kind, target, byTask, mayBeLost };
    this.#open.add(call);
    return call;
  }

  #subscribe(call: Call, task: any, { expected }: Pick<Plan, 'expected'>): void {
    const isBad = (BAD_KINDS as readonly string[]).includes(call.kind);
    let result: unknown;
    call.subscription = task.subscribe({
      next: (value: any) => {
        result = value;
        if (value?.tasks) this.#references.push({ actor: value, number: call.number, mayRefuse: false });
      },
      complete: () => {
        this.#open.delete(call);
        if (isBad) this.#faults.push(`${describe(call)} succeeded in spite of its bad value`);
        if (expected && !isDeepStrictEqual(result, expected))
          this.#faults.push(`${describe(call)} succeeded with part of its input: ${result}`);
      },
      error: (error: any) => {
        this.#open.delete(call);
        const isOwnFault = isBad && error.code === 'ERR_TASK_NOT_CLONEABLE';
        const isExcused = call.mayBeLost && LOST.includes(error.code);
        if (!isOwnFault && !isExcused)
          this.#faults.push(`${describe(call)} failed through no fault of its own: ${error.message}`);
      },
    });
  }

  #cancel(call: Call | undefined): void {
    if (!call || call.kind === 'crash') return;
    this.#open.delete(call);
    call.subscription!.unsubscribe();
  }

  #excuse(which: (call: Call) => boolean): void {
    for (const call of this.#open) if (which(call)) call.mayBeLost = true;
  }

  #crash(): void {
    this.#mayHaveDied = true;
    this.#crashesUnderWay++;
    if (!this.reached.restarts) this.#root.mayRefuse = true;
    const call = this.#count('crash', this.#root, false);
    this.#excuse(() => true);
    this.#subscribe(call, this.#root.actor.tasks.crash(call.number), {});
    call.subscription!.add(() => {
      this.#crashesUnderWay--;
      for (const reference of this.#references) reference.mayRefuse = true;
    });
  }

  #close(of: string, closed: Promise<void>): void {
    const closing = { of };
    this.#closing.add(closing);
    closed
      .catch(error => {
        const diedMeanwhile = this.#mayHaveDied && LOST.includes(error.code);
        if (!diedMeanwhile) this.#faults.push(`The close() of ${of} failed: ${error.message}`);
      })
      .finally(() => this.#closing.delete(closing));
  }

  #closeReference(target: Target | undefined, options: CloseOptions): void {
    if (!target) return;
    const isOrderly = Object.keys(options).length === 0;
    if (isOrderly && !target.mayRefuse && !target.wasPassed && !this.#isClosed)
      this.#awaitsDisposal.add(target);
    if (!isOrderly) {
      this.#awaitsDisposal.delete(target);
      this.#excuse(call => call.target === target && !call.byTask);
    }
    target.mayRefuse = true;
    const checkDisposed = () => {
      const isDue = this.#awaitsDisposal.has(target) && !target.wasPassed && !this.#mayHaveDied;
      if (isDue && !this.#numbers('disposed').includes(target.number))
        this.#faults.push(`Reference ${target.number} was closed, and had not been disposed`);
    };
    this.#close(`reference ${target.number}`, target.actor.close(options).then(checkDisposed));
  }

  #closeActor(options: CloseOptions): void {
    const isOrderly = Object.keys(options).length === 0;
    this.#isClosed = true;
    this.#root.mayRefuse = true;
    // A task's calls are not among those that a close waits for.
    this.#excuse(call => call.byTask || !isOrderly);
    if (!isOrderly) this.#awaitsDisposal.clear();
    if (!isOrderly && !this.reached.owner) this.#mayHaveDied = true;
    this.#close('the actor', this.#root.actor.close(options));
  }

  async #finish(ending: Scenario['ending']): Promise<void> {
    for (const call of this.#open) if (call.kind === 'watch') this.#cancel(call);
    await this.#untilAllHasEnded();
    if (ending !== 'leave references')
      for (const reference of this.#references) this.#closeReference(reference, {});
    if (ending === 'close references, and wait') await this.#untilDisposed();
    this.#closeActor({});
    await this.#untilAllHasEnded();
    if (this.reached.owner) this.#close('the owner', this.reached.owner.close());
    await this.#untilAllHasEnded();
  }

  #untilAllHasEnded(): Promise<void> {
    return this.#until(() => [
      ...[...this.#open].map(call => `${describe(call)} never ended`),
      ...[...this.#closing].map(({ of }) => `The close() of ${of} never settled`),
    ]);
  }

  #untilDisposed(): Promise<void> {
    return this.#until(() => {
      if (this.#mayHaveDied) return [];
      const disposed = this.#numbers('disposed');
      const left = this.#numbers('made').filter(number => !disposed.includes(number));
      return left.map(number => `Reference ${number} was never disposed`);
    });
  }

  async #until(complaints: () => string[]): Promise<void> {
    const deadline = Date.now() + PATIENCE_MS;
    while (complaints().length > 0) {
      if (Date.now() > deadline) assert.fail(complaints().join('. '));
      await tick();
    }
  }

  /** A line that is still being written is left out. */
  #entries(): Entry[] {
    const lines = readFileSync(this.journal, 'utf8').split('\n').slice(0, -1);
    return lines.map(line => JSON.parse(line));
  }

  #numbers(event: Entry['event']): Entry['number'][] {
    return this.#entries()
      .filter(entry => entry.event === event)
      .map(entry => entry.number);
  }

  #checkJournal(): void {
    const repeats = (event: Entry['event']) =>
      this.#numbers(event).filter((number, index, all) => all.indexOf(number) !== index);
    for (const number of repeats('ran')) this.#faults.push(`Call ${number} ran twice`);
    for (const number of repeats('disposed')) this.#faults.push(`Reference ${number} was disposed twice`);
    const undisposed = new Map<Entry['number'], string>();
    for (const { event, number, life } of this.#entries()) {
      if (event === 'made') undisposed.set(number, life);
      if (event === 'disposed') undisposed.delete(number);
      if (event !== 'closed') continue;
      for (const [left, madeIn] of undisposed)
        if (madeIn === life) this.#faults.push(`Reference ${left} had not been disposed when its actor was`);
    }
  }

  /** Stops whatever a scenario that failed has left. It waits for no close, as that may be what failed. */
  async dispose(): Promise<void> {
    for (const call of this.#open) call.subscription?.unsubscribe();
    for (const actor of [this.reached.actor, this.reached.owner])
      actor?.close({ force: true }).catch(() => {});
    await this.reached.end?.();
  }
}
