import { only } from './only';

export const IS_WINDOWS = process.platform === 'win32';

/** For what needs signals, a POSIX shell, `ps` or `mkfifo`. Windows shows these as pending. */
export const posix = only(!IS_WINDOWS);

/** For what needs `/proc`. */
export const linux = only(process.platform === 'linux');
