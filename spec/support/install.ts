import { execFileSync } from 'node:child_process';
import { cpSync, mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { folder, ROOT } from './index';

let packed: string | undefined;

/** The tarball that `npm pack` makes, built once for the whole run. */
export function tarball() {
  if (!packed) {
    const home = mkdtempSync(join(tmpdir(), 'rxthreads-pack-'));
    process.on('exit', () => rmSync(home, { recursive: true }));
    // From a copy with no scripts, as packing would rebuild the files that other tests are running.
    const copy = join(home, 'source');
    const manifest = JSON.parse(readFileSync(join(ROOT, 'package.json'), 'utf8'));
    const folders = manifest.files.map((pattern: string) => pattern.split('/')[0]);
    for (const name of [...folders, 'README.md', 'LICENSE'])
      cpSync(join(ROOT, name), join(copy, name), { recursive: true });
    writeFileSync(join(copy, 'package.json'), JSON.stringify({ ...manifest, scripts: {} }));
    packed = join(
      home,
      execFileSync('npm', ['pack', '--silent', copy], { cwd: home, encoding: 'utf8' }).trim(),
    );
  }
  return packed;
}

/** Runs npm's `ci` or `install` in a folder. */
export function npmInstall(args: string[], cwd: string, env: Record<string, string>) {
  // Bun's script puts its binary in place, and `npm run --ignore-scripts` hands that flag down.
  const flags = ['--ignore-scripts=false', '--prefer-offline', '--no-audit', '--no-fund'];
  execFileSync('npm', [...args, ...flags], { cwd, env: { ...process.env, ...env }, stdio: 'pipe' });
}

/** A project with these files, in which the tarball is unpacked and the named packages are at hand. */
export function project(files: Record<string, string>, linked: string[] = []) {
  const path = folder(files, ['rxjs', 'threads', ...linked]);
  const installed = join(path, 'node_modules/rxthreads');
  rmSync(installed);
  mkdirSync(installed);
  execFileSync('tar', ['-xzf', tarball(), '--strip-components=1', '-C', installed]);
  return path;
}
