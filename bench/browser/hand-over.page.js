import { filter, firstValueFrom } from 'rxjs';
import { spawnShared, supervise } from '../../dist-esm/browser.js';

const actor = supervise(spawnShared('bench', () => new Worker('worker.js')));

globalThis.ask = () => actor.tasks.instance().result();

/** Asks as soon as this tab hears that the host has gone. */
globalThis.awaitHandOver = () => {
  globalThis.handedOver = firstValueFrom(actor.status$.pipe(filter(status => status === 'starting')))
    .then(globalThis.ask)
    .then(instance => ({ instance, at: Date.now() }));
};
