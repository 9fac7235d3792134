// Runs the suites from the root of the package's copy.
const fs = require('node:fs');
const { join } = require('node:path');

// Wine can't make links. So temporary folders go inside the copy, where imports resolve without any.
fs.symlinkSync = () => {};
process.env.TEMP = join(__dirname, 'temp');
fs.mkdirSync(process.env.TEMP, { recursive: true });

// The installed tsx has an esbuild for Linux. With tsx hidden, Node strips the types itself.
const tsx = join(process.env.TEMP, 'node_modules/tsx');
fs.mkdirSync(tsx, { recursive: true });
fs.writeFileSync(join(tsx, 'package.json'), '{ "exports": {} }');
process.chdir(process.env.TEMP);

require('./spec/support/suites.cjs');
