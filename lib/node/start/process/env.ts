import type { WorkerOptions } from '../../../lifecycle/options.js';
import { depth, DEPTH_VARIABLE } from '../../common/depth.js';
import { withWatchVariable } from '../../common/watch-mode.js';
import { own } from '../own.js';
import { withoutOverrides, withoutPrivateFlags } from './flags.js';

/** In Electron `process.execPath` is the application, which would otherwise start again. */
export const asNode = (): NodeJS.ProcessEnv =>
  process.versions.electron ? { ELECTRON_RUN_AS_NODE: '1' } : {};

/** Words that spaces divide, but not inside double quotes. */
const WORDS = /(?:[^\s"]|"(?:\\.|[^"\\])*")+/g;

/** The variables of a child. A `NODE_OPTIONS` that is the parent's loses what `execArgv` does, such as `--inspect`. */
export function childEnv(
  given: NodeJS.ProcessEnv,
  limits?: WorkerOptions['resourceLimits'],
): NodeJS.ProcessEnv {
  const env = own(withWatchVariable(given));
  if (env.NODE_OPTIONS) {
    const words = withoutOverrides(env.NODE_OPTIONS.match(WORDS) ?? [], limits);
    const isInherited = env.NODE_OPTIONS === process.env.NODE_OPTIONS;
    env.NODE_OPTIONS = (isInherited ? withoutPrivateFlags(words) : words).join(' ');
  }
  env[DEPTH_VARIABLE] = String(depth + 1);
  return env;
}
