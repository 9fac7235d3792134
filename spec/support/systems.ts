export const IS_WINDOWS = process.platform === 'win32';

const only = (runs: boolean) => ({
  describe(title: string, body: (this: Mocha.Suite) => void) {
    if (runs) describe(title, body);
    else describe.skip(title, body);
  },
  it(title: string, body: Mocha.Func) {
    if (runs) it(title, body);
    else it.skip(title, body);
  },
});

/** For what needs signals, a POSIX shell, `ps` or `mkfifo`. Windows shows these as pending. */
export const posix = only(!IS_WINDOWS);

/** For what needs `/proc`. */
export const linux = only(process.platform === 'linux');
