import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { soon } from '../../platform/timers.js';
import { isError } from '../../values/kinds.js';
import { transfer } from '../../values/marks.js';
import { ownFiles } from '../common/own-files.js';
import type { Translator } from '../../lifecycle/host.js';
import { isFlattenedError, type Common, type Transferables } from './package.js';

/**
 * Applies `Transfer()` and the serializers that the program registered with the threads package. It loads two
 * small files of it, and never its main entry, which is slow and installs signal handlers.
 *
 * @param path the `common.js` of the copy that the worker file uses; empty if that is bundled into it
 */
export function threadsJsTranslator(path: string): Translator {
  path ||= join(dirname(createRequire(ownFiles()!.manifest).resolve('threads')), 'common.js');
  const require = createRequire(path);
  const { serialize, deserialize } = require(path) as Common;
  const { isTransferDescriptor } = require('./transferable.js') as Transferables;

  const convert = (value: unknown): unknown => {
    const output = serialize(value);
    return isError(value) && isFlattenedError(output) ? value : output;
  };
  return {
    send: args =>
      args.map(arg =>
        isTransferDescriptor(arg) ? transfer(convert(arg.send), arg.transferables) : convert(arg),
      ),
    receive: deserialize,
  };
}

let found: { translator: Translator | undefined } | undefined;

/** The translator of a copy of the package that this program has loaded. Without one it has no serializer and no `Transfer`. */
export function translatorIfLoaded(): Translator | undefined {
  if (found) return found.translator;
  const loaded = Object.keys(createRequire(process.execPath).cache);
  const path = loaded.find(name => /[\\/]threads[\\/]dist[\\/]common\.js$/.test(name));
  // The search reads every module's name, so its answer serves for the rest of the tick.
  found = { translator: path === undefined ? undefined : threadsJsTranslator(path) };
  soon(() => {
    found = undefined;
  });
  return found.translator;
}
