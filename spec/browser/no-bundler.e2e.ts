import { expect } from 'chai';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { build } from 'esbuild';
import { folder, ROOT } from '../support';
import { serveFolder, useChromium } from '../support/browser';
import { project } from '../support/install';

const manual = readFileSync(join(ROOT, 'docs/browsers.md'), 'utf8');

describe('The packed package, with no bundler', function () {
  this.timeout(120_000);
  const visit = useChromium();

  /** Serves the manual's page, and from another origin all else. @param tasks replaces the worker's own */
  async function open(isolated: boolean, tasks?: string) {
    const modules = join(project({}), 'node_modules');
    const cdn = await serveFolder(modules, false);
    const example = (name: string) =>
      new RegExp(`^\`\`\`\\w+\n(?://|<!--) ${name}.*\n([^]*?)^\`\`\``, 'm')
        .exec(manual)![1]
        .replaceAll('https://cdn.example/', cdn);
    const stdin = { contents: 'export * from "rxjs"', resolveDir: ROOT };
    await build({ stdin, outfile: join(modules, 'rxjs.js'), bundle: true, format: 'esm' });
    writeFileSync(join(modules, 'worker.js'), example('worker.js').replace('add:', `${tasks ?? ''} add:`));
    const html = `<!doctype html><link rel="icon" href="data:,">${example('index.html')}`;
    const main = `${example('main.js')}; window.pool = pool`;
    const page = await visit(await serveFolder(folder({ 'index.html': html, 'main.js': main }), isolated));
    await page.waitForFunction('document.title === "3"');
    return page;
  }

  it("runs the manual's page from one file of ours, with a worker from another origin", async () => {
    const page = await open(false);
    const urls = await page.evaluate<string[]>(
      `performance.getEntriesByType('resource').map(each => new URL(each.name).pathname)`,
    );
    expect(urls.filter(url => url.includes('rxthreads'))).to.include('/rxthreads/dist-esm/page.min.js');
    expect(urls.filter(url => url.includes('rxthreads') && !url.endsWith('.min.js'))).to.deep.equal([]);
    page.expectQuiet();
  });

  it('has no minified name in a stack, from the worker or from the page', async () => {
    const page = await open(false, 'stack: () => new Error().stack,');
    const stacks = await page.evaluate<string[]>(`import('rxthreads').then(({ createPool }) =>
      Promise.all([pool, createPool({ stack: () => new Error().stack })].map(each => each.tasks.stack().result())))`);
    for (const stack of stacks) {
      expect(stack).to.match(/at callIn .*\n.*#call .*\n.*#begin /);
      expect(stack).not.to.match(/at (\w+\.)?#?[\w$]{1,2}[ .]/);
    }
  });

  it('has shared memory, ports and the calling thread in that file too', async () => {
    const page = await open(true, 'bump: counter => void counter.add(1),');
    const outcome = await page.evaluate(`import('rxthreads').then(async all => {
      const counter = new all.AtomicInt32(1);
      await pool.tasks.bump(counter).result();
      const { port1, port2 } = new MessageChannel();
      all.expose({ lend: () => all.ref({ name: () => 'lent' }) }, port1);
      const lent = await (await all.attach(port2).start()).tasks.lend().result();
      const here = all.createPool({ ask: actor => actor.tasks.name().result() });
      return [counter.value, await here.tasks.ask(lent).result()];
    })`);
    expect(outcome).to.deep.equal([2, 'lent']);
    page.expectQuiet();
  });
});
