import { expect } from 'chai';
import { join } from 'node:path';
import { vite } from '../browser/bundle';
import { folder, ROOT } from '../support';
import { PHONE, serveFolder, useChromium } from '../support/browser';

/** Has the page keep the zoom and the shift with which it moves its old picture, over all changes of view. */
const RECORD_MOVES = `{
  window.moved = { zoom: 1, x: 0, y: 0 };
  const { drawImage } = CanvasRenderingContext2D.prototype;
  CanvasRenderingContext2D.prototype.drawImage = function (image, ...box) {
    if (image === this.canvas) {
      const [x, y, width] = box;
      const zoom = width / image.width;
      moved = { zoom: moved.zoom * zoom, x: moved.x * zoom + x, y: moved.y * zoom + y };
    }
    drawImage.call(this, image, ...box);
  };
}`;

describe('The Mandelbrot demo, on a phone', function () {
  this.timeout(120_000);
  const visit = useChromium(PHONE);

  async function open() {
    const out = join(folder(), 'out');
    await vite(join(ROOT, 'demos/mandelbrot'), out);
    const page = await visit(await serveFolder(out, true));
    const painted = () =>
      page.waitForFunction('+completed.textContent > 0 && +queued.textContent + +running.textContent === 0');
    await painted();
    const session = await page.context().newCDPSession(page);
    const touch = (type: 'touchStart' | 'touchMove' | 'touchEnd', ...places: number[][]) =>
      session.send('Input.dispatchTouchEvent', {
        type,
        touchPoints: places.map(([x, y], id) => ({ x, y, id })),
      });
    const drag = async () => {
      await touch('touchStart', [100, 400]);
      await touch('touchMove', [130, 450]);
      await touch('touchEnd');
    };
    return { page, painted, touch, drag };
  }

  it('zooms about the middle of a pinch, and then pans with one finger', async () => {
    const { page, touch, drag } = await open();
    await page.evaluate(RECORD_MOVES);
    const moved = async () =>
      Object.values(await page.evaluate<object>('moved')).map(value => Number(value.toFixed(3)));
    await touch('touchStart', [140, 400], [220, 400]);
    await touch('touchMove', [100, 400], [260, 400]);
    await touch('touchEnd');
    expect(await moved()).to.deep.equal([2, -180, -400]);
    await drag();
    expect(await moved()).to.deep.equal([2, -150, -350]);
    page.expectQuiet();
  });

  it('fits the screen, as that is turned', async () => {
    const { page } = await open();
    for (const [width, height] of [
      [640, 360],
      [360, 640],
      [320, 568],
    ]) {
      await page.setViewportSize({ width, height });
      await page.waitForFunction(`document.querySelector('canvas').width === ${width}`);
      for (const part of await page.locator('aside, aside p, dt, dd').all()) {
        const box = (await part.boundingBox())!;
        expect(box.x + box.width).to.be.below(width);
      }
    }
    page.expectQuiet();
  });

  it('shows the threads whose cancelled tiles have yet to stop', async () => {
    const { page, painted, drag } = await open();
    // Long timers never fire, so the grace does not run out.
    await page.addInitScript(`{
      const start = setTimeout;
      window.setTimeout = (callback, ms) => (ms > 500 ? 0 : start(callback, ms));
    }`);
    await page.reload();
    await painted();
    // Each tile now waits at the server's gate before its first row.
    const hold = `self.ImageData = class extends ImageData {
      constructor(...size) {
        super(...size);
        const request = new XMLHttpRequest();
        request.open('GET', '/gate/pass', false);
        request.send();
      }
    }`;
    for (const worker of page.workers()) await worker.evaluate(`void (${hold})`);
    const held = page.waitForRequest('**/gate/pass');
    await drag();
    await held;
    await drag();
    await page.waitForFunction('+stopping.textContent > 0');
    await page.evaluate("fetch('/gate/open').then(() => {})");
    await page.waitForFunction('+stopping.textContent === 0');
    page.expectQuiet();
  });

  it('says that a worker did not load, and tries again at the next move', async () => {
    const { page, painted, drag } = await open();
    await page.route('**/worker-*', route => route.abort());
    await page.reload();
    await page.getByText('Move the picture to try again').waitFor();
    await page.unrouteAll();
    await drag();
    await painted();
    expect(await page.textContent('#failure')).to.equal('');
  });
});

describe('The Mandelbrot demo, with a mouse', function () {
  this.timeout(120_000);
  const visit = useChromium();

  it('cancels stale tiles when it zooms', async () => {
    const out = join(folder(), 'out');
    await vite(join(ROOT, 'demos/mandelbrot'), out);
    const page = await visit(await serveFolder(out, true));
    await page.waitForFunction('+completed.textContent > 0');
    await page.mouse.move(400, 300);
    for (let i = 0; i < 5; i++) await page.mouse.wheel(0, -200);
    await page.waitForFunction('+cancelled.textContent > 0 && running.textContent === "0"', null, {
      timeout: 100_000,
    });
    page.expectQuiet();
  });
});
