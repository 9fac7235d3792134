/** `describe` and `it` for tests that are shown as pending unless they can run. */
export const only = (runs: boolean) => ({
  describe(title: string, body: (this: Mocha.Suite) => void) {
    if (runs) describe(title, body);
    else describe.skip(title, body);
  },
  it(title: string, body: Mocha.Func) {
    if (runs) it(title, body);
    else it.skip(title, body);
  },
});
