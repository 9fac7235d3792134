// Goes into Node's copy of the package, where it serves the stand-ins of the modules that load on their first call.
const fs = require('node:fs');

// Node's loader reads through these, and a test may have stubbed them by the time of the first call.
const { readFileSync, realpathSync } = fs;

const getters = [];

function withRealFs(load) {
  const current = { readFileSync: fs.readFileSync, realpathSync: fs.realpathSync };
  Object.assign(fs, { readFileSync, realpathSync });
  try {
    return load();
  } finally {
    Object.assign(fs, current);
  }
}

/** @returns what gives the module, and loads it the first time */
export function loadLater(load) {
  let loaded;
  const get = () => {
    loaded ??= withRealFs(load);
    return loaded;
  };
  getters.push(get);
  return get;
}

/** After `jest.resetModules()`, a late module would get a second copy of this package, and of RxJS. */
export function loadNowUnderJest() {
  if (process.env.JEST_WORKER_ID === undefined) return;
  for (const get of getters) get();
}
