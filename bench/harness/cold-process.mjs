// Takes one sample and prints it. It has no channel to its parent, since that would load modules that a library may need.
import { writeSync } from 'node:fs';
import 'rxjs';
import { adapterOf } from '../adapters/index.mjs';
import { workloadNamed } from '../workloads/index.mjs';

const { name, contender, expected } = JSON.parse(process.argv[2]);
await adapterOf(contender);
writeSync(1, String(await workloadNamed(name).measure(contender, expected)));
process.exit();
