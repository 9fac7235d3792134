import { Observable } from 'rxjs';

/** `start(input)` gives a promise of the result, and the function that cancels the task. */
export const cancellable = start => input =>
  new Observable(subscriber => {
    const { result, cancel } = start(input);
    let answered = false;
    result.then(
      value => {
        answered = true;
        subscriber.next(value);
        subscriber.complete();
      },
      error => subscriber.error(error),
    );
    return () => {
      if (!answered) cancel();
    };
  });

/** For a library whose tasks take an `AbortSignal`. */
export const abortable = start =>
  cancellable(input => {
    const controller = new AbortController();
    return { result: start(input, controller.signal), cancel: () => controller.abort() };
  });
