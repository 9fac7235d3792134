import { dirname, sep } from 'node:path';
import { ownFiles, TEXT_FOLDER } from './own-files.js';

let folders: string[] | undefined;

/** Where this package's code is, with and without source maps. A bundle has it in one file with the user's. */
function ownFolders(): string[] {
  const manifest = ownFiles()?.manifest;
  if (!manifest) return [TEXT_FOLDER + sep];
  return ['dist', 'dist-esm', 'lib'].map(name => dirname(manifest) + sep + name + sep);
}

const isFrame = (line: string): boolean => line.startsWith('    at ');
const isNodes = (line: string): boolean => isFrame(line) && /[( ](node:.*|<anonymous>\)?)$/.test(line);

function isOurs(line: string): boolean {
  if (!isFrame(line)) return false;
  folders ??= ownFolders();
  return folders.some(folder => line.includes(folder));
}

/** Drops our frames, and Node's that only led to them. A stack with none of the user's is left whole. */
export function trimStack(stack: string): string {
  const lines = stack.split('\n');
  const last = lines.findLastIndex(line => !isOurs(line) && !isNodes(line));
  if (last < 0 || !isFrame(lines[last]) || !lines.some(isOurs)) return stack;
  return lines.filter((line, i) => i <= last && !isOurs(line)).join('\n');
}
