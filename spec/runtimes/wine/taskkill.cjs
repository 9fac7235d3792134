// Stands in for `taskkill /pid ID /t /f`, as the taskkill of Wine 8 refuses `/t`. It kills a process's children before
// the process itself, detached or not.
const { execFileSync } = require('node:child_process');
const { randomUUID } = require('node:crypto');
const { openSync, readFileSync } = require('node:fs');
const { tmpdir } = require('node:os');
const { join } = require('node:path');

const [root, ...flags] = process.argv.slice(2);
if (flags.join(' ') !== '/t /f') throw new Error(`Expected the flags /t /f, and got ${flags.join(' ')}`);

// Not through a pipe, which the services that wmic starts would inherit, and keep open.
const path = join(tmpdir(), `processes-${randomUUID()}`);
const output = openSync(path, 'w');
execFileSync('wmic', ['process', 'get', 'ParentProcessId,ProcessId'], {
  stdio: ['ignore', output, 'ignore'],
});
const table = readFileSync(path, 'utf16le');
const rows = [...table.matchAll(/(\d+) +(\d+)/g)].map(([, parent, pid]) => ({ parent, pid }));

function killTree(id) {
  for (const { parent, pid } of rows) if (parent === id) killTree(pid);
  try {
    process.kill(Number(id));
  } catch {
    // It has ended along with a child.
  }
}

killTree(root);
