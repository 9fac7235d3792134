import { Observable, type Subscriber, type TeardownLogic } from 'rxjs';
import type { Startable } from './executor.js';
import { offerToEveryRxJs } from './interop.js';
import { TaskIterator } from './iterator.js';

/** An Observable that a loop, a stream or another task can read at its own pace instead. */
export class Paced<Value> extends Observable<Value> implements AsyncIterable<Value> {
  /** A function, which gets through a `Proxy` as it is. */
  readonly startable: () => Startable;

  constructor(subscribe: (subscriber: Subscriber<Value>) => TeardownLogic, source: Startable) {
    super(subscribe);
    offerToEveryRxJs(Paced.prototype);
    this.startable = () => source;
  }

  [Symbol.asyncIterator](): AsyncIterator<Value> {
    return new TaskIterator(this.startable());
  }
}
