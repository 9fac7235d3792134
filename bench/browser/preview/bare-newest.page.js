import { Observable } from 'rxjs';
import { offer } from './measure.js';

// One worker that is never stopped. It is given only the newest text, and all that it renders is shown.
offer(() => {
  const worker = new Worker('worker.js');
  return texts =>
    new Observable(previews => {
      let newest;
      let busy = false;
      let ended = false;

      function advance() {
        if (busy) return;
        if (newest === undefined) return ended && previews.complete();
        worker.postMessage(newest);
        [newest, busy] = [undefined, true];
      }

      worker.onmessage = ({ data }) => {
        busy = false;
        previews.next(data);
        advance();
      };
      return texts.subscribe({
        next(text) {
          newest = text;
          advance();
        },
        complete() {
          ended = true;
          advance();
        },
      });
    });
});
