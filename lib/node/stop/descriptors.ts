// Node closes a thread's descriptors when it ends, but not one that is being opened or closed at that moment.

type Operation = (this: unknown, ...args: unknown[]) => unknown;

interface FileBinding extends Record<'open' | 'close' | 'openFileHandle', Operation> {
  FileHandle: { prototype: { close: Operation } };
}

interface Request {
  oncomplete?: (...args: unknown[]) => void;
}

/** What Node calls an operation that is under way, and whose end settles a promise. */
const PROMISED_OPERATION = /^(FSReqPromise|(FileHandle)?CloseReq)$/;

/**
 * Every function of `fs` opens and closes its file through this. Wrapping the public functions instead would mean
 * loading `fs/promises`, which adds up to 5 ms to a thread's start.
 */
function fileBinding(): FileBinding | undefined {
  const { noDeprecation } = process;
  Reflect.set(process, 'noDeprecation', true);
  try {
    return (process as unknown as { binding(name: string): FileBinding }).binding('fs');
  } catch {
    // Node's permission model refuses it.
    return undefined;
  } finally {
    Reflect.set(process, 'noDeprecation', noDeprecation);
  }
}

export interface DescriptorListener {
  /** @returns false to refuse the operation, whose caller then waits for good */
  began(): boolean;
  ended(): void;
}

/** Tells the listener whenever this thread opens or closes a file asynchronously. */
export class Descriptors {
  readonly #underWay = { callback: 0, promise: 0 };

  constructor(private readonly listener: DescriptorListener) {
    const binding = fileBinding();
    if (!binding) return;
    const { prototype } = binding.FileHandle;
    binding.open = this.#watchWithCallback(binding.open, 3);
    binding.close = this.#watchWithCallback(binding.close, 1);
    binding.openFileHandle = this.#watchWithPromise(binding.openFileHandle);
    prototype.close = this.#watchWithPromise(prototype.close);
  }

  /** It is right even while promises are starved, when the end of an operation that gives one goes unheard. */
  get settled(): boolean {
    const { callback, promise } = this.#underWay;
    if (callback > 0) return false;
    return promise === 0 || !process.getActiveResourcesInfo().some(name => PROMISED_OPERATION.test(name));
  }

  /** @returns what ends the count of one operation, unless that is refused */
  #begin(style: 'callback' | 'promise'): (() => void) | undefined {
    if (!this.listener.began()) return undefined;
    this.#underWay[style]++;
    return () => {
      this.#underWay[style]--;
      this.listener.ended();
    };
  }

  /** @param place where the request is among its arguments. A synchronous call has none. */
  #watchWithCallback(operation: Operation, place: number): Operation {
    const begin = (): (() => void) | undefined => this.#begin('callback');
    return function (...args) {
      const request = args[place] as Request | undefined;
      const complete = request?.oncomplete;
      if (!complete) return operation.apply(this, args);
      const end = begin();
      if (!end) return undefined;
      request.oncomplete = (...outcome) => {
        end();
        complete.apply(request, outcome);
      };
      return endingOnThrow(() => operation.apply(this, args), end);
    };
  }

  #watchWithPromise(operation: Operation): Operation {
    const begin = (): (() => void) | undefined => this.#begin('promise');
    return function (...args) {
      const end = begin();
      if (!end) return new Promise(() => {});
      const promise = endingOnThrow(() => operation.apply(this, args), end);
      Promise.resolve(promise).then(end, end);
      return promise;
    };
  }
}

function endingOnThrow(run: () => unknown, end: () => void): unknown {
  try {
    return run();
  } catch (error) {
    end();
    throw error;
  }
}
