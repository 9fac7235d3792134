import { dirname, join } from 'node:path';
import type { Translator } from '../../lifecycle/host.js';
import { soon } from '../../platform/timers.js';
import { isError } from '../../values/kinds.js';
import { transfer } from '../../values/marks.js';
import { find, findForProgram } from '../common/locate.js';
import { unwrapError, wrapError } from './errors.js';
import { COMMON_FILE, isFlattenedError, isTransfer, loadCommon, loadedCopies } from './package.js';

/**
 * Applies `Transfer()`, and the serializers that the program registered with any of these copies of the threads
 * package. It never loads the package's main entry, which is slow and installs signal handlers.
 */
function translatorOf(paths: string[]): Translator {
  const copies = [...new Set(paths)].map(loadCommon);

  const serialize = (value: unknown): unknown => {
    for (const copy of copies) {
      const output = copy.serialize(value);
      const isDefault = Object.is(output, value) || (isError(value) && isFlattenedError(output));
      if (!isDefault) return output;
    }
    return wrapError(value);
  };
  const deserialize = (message: unknown): unknown => {
    for (const copy of copies) {
      const output = copy.deserialize(message);
      if (!Object.is(output, message)) return output;
    }
    return message;
  };
  return {
    mayChange: args => copies.length > 0 || args.some(arg => isError(arg) || isTransfer(arg)),
    send: args =>
      args.map(arg => (isTransfer(arg) ? transfer(serialize(arg.send), arg.transferables) : serialize(arg))),
    receive: message => deserialize(unwrapError(message)),
  };
}

/** The copy that the program would get if it imported the package later on. */
function installedCopy(): string | undefined {
  const entry = findForProgram('threads');
  return entry && find(join(dirname(entry), 'common.js'), [entry]);
}

/** @param path the `common.js` of the copy that the worker file uses; empty if that is bundled into it */
export function threadsJsTranslator(path: string): Translator {
  const paths = [...loadedCopies(COMMON_FILE), installedCopy(), path];
  return translatorOf(paths.filter((copy): copy is string => Boolean(copy)));
}

let latest: Translator | undefined;

/** The translator of whichever copies of the package this program has loaded so far. */
export function translatorIfLoaded(): Translator {
  if (latest) return latest;
  // The search reads every module's name, so its answer serves for the rest of the tick.
  latest = translatorOf(loadedCopies(COMMON_FILE));
  soon(() => {
    latest = undefined;
  });
  return latest;
}
