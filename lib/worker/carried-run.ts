import { platform, within, type Context } from '../platform/platform.js';
import { ReplyKind } from '../transport/protocol/replies.js';
import type { TaskFunction } from './tasks.js';

type Ending = [kind: ReplyKind, value: unknown];

const NOT_RUN =
  'The function that carry.task names ended without calling run(). Write: (value, run) => … run()';

/**
 * A task inside the function that `carry.task` names. Its reply waits for that function too, or the thread might be
 * terminated, or busy with the next task, before a span is ended.
 */
export class CarriedRun {
  /** The context in which `run()` was called. */
  context: Context | undefined;
  #settle: ((ending: Ending) => void) | undefined;

  /**
   * @param begin calls the task
   * @param reply is called once, outside the carried context, which must not pass to the thread's next task
   */
  start(carrier: TaskFunction, value: unknown, begin: () => void, reply: (...ending: Ending) => void): void {
    const ending = new Promise<Ending>(resolve => {
      this.#settle = resolve;
    });
    const outcome = ending.then(([kind, result]) => {
      if (kind === ReplyKind.Throw) throw result;
      return result;
    });
    outcome.catch(() => {});
    let stage: 'waiting' | 'begun' | 'missed' = 'waiting';
    const run = (): Promise<unknown> => {
      if (stage !== 'waiting') return outcome;
      stage = 'begun';
      this.context = platform.captureContext();
      begin();
      return outcome;
    };
    const returned = (failure?: Ending): void => {
      if (stage === 'waiting') {
        stage = 'missed';
        this.end(...(failure ?? [ReplyKind.Throw, new TypeError(NOT_RUN)]));
      }
      void ending.then(own => reply(...(failure ?? own)));
    };
    // `enterWith` changes the context of its caller, so the carrier gets a context of its own.
    new Promise(resolve => within(platform.captureContext(), () => resolve(carrier(value, run)))).then(
      () => returned(),
      (error: unknown) => returned([ReplyKind.Throw, error]),
    );
  }

  end(kind: ReplyKind, value: unknown): void {
    this.#settle!([kind, value]);
  }
}
