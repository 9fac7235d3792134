import { Observable } from 'rxjs';

/** `start(input)` gives a promise of the result, and the function that cancels it. */
export const cancellable = start => input =>
  new Observable(subscriber => {
    const { result, cancel } = start(input);
    let settled = false;
    result.then(
      value => {
        settled = true;
        subscriber.next(value);
        subscriber.complete();
      },
      error => subscriber.error(error),
    );
    return () => settled || cancel();
  });
