import { expect } from 'chai';
import { build } from 'esbuild';
import { registerClass } from 'rxthreads';
import { expectCode, failure, open, ROOT } from '../support';
import { everywhere } from '../support/everywhere';

describe('A registered class', () => {
  everywhere([
    [
      'arrives in arguments, input, progress and the fields of errors',
      [3, 7, 11],
      async ({ open, rx, failure, classes: [Point, Money] }) => {
        const seen: any[] = [];
        const task = open().tasks.sums({ list: [new Point(1, 2)] }, rx.of(new Point(3, 4)));
        const error = await failure(task.pipe(rx.tap(value => seen.push(value))));
        return [seen[0], seen[1] instanceof Money && seen[1].cents, error.at.sum()];
      },
    ],
    [
      'keeps its repeats and cycles among many, and a URL needs no registration',
      [true, true, 1000, true, '/a'],
      async ({ open, classes: [Point, Money] }) => {
        const [point, money] = [new Point(1, 2), new Money(5)];
        point.self = point;
        const many = Array.from({ length: 1000 }, (_, i) => new Point(i, 1));
        const back = await open()
          .tasks.echo([point, money, money, many, new URL('https://example.com/a')])
          .result();
        return [
          back[0].self === back[0],
          back[1] === back[2],
          back[3][999].sum(),
          back[4] instanceof URL,
          back[4].pathname,
        ];
      },
    ],
    [
      'that the other side lacks fails that task, by name',
      ['ERR_TASK_NOT_CLONEABLE', true, 1],
      async ({ open, registerClass, failure }) => {
        class Stranger {}
        registerClass(Stranger, { name: 'Stranger' });
        const { echo } = open().tasks;
        const { code, message } = await failure(echo([new Stranger()]));
        return [code, message.includes('class Stranger is not registered'), await echo(1).result()];
      },
      /calling thread/,
    ],
  ]);

  const here = () =>
    open(
      {},
      {
        echo: (value: unknown) => value,
        raise(value: unknown) {
          throw value;
        },
      },
    ).tasks;

  it('may extend a Map, an array or an error, keeps its fields, and has no constructor run', async () => {
    let built = 0;
    class Cache extends Map {
      limit = ++built;
    }
    class Path extends Array {}
    class Refusal extends Error {
      status = 403;
    }
    for (const type of [Cache, Path]) registerClass(type);
    registerClass(Refusal, { name: 'HTTP refusal' });
    const [cache, path, refusal] = await here()
      .echo([new Cache([[1, 2]]), Path.of(1), new Refusal('no')])
      .result();
    expect([cache instanceof Cache, cache.get(1), cache.limit, built]).to.deep.equal([true, 2, 1, 1]);
    expect([path instanceof Path, path[0]]).to.deep.equal([true, 1]);
    for (const error of [refusal, await failure(here().raise(refusal))])
      expect(error).to.be.instanceOf(Refusal).and.include({ status: 403, message: 'no' });
  });

  it('may be frozen by its unpack, in the fields of a thrown error too', async () => {
    class Outage extends Error {
      constructor(cause: unknown) {
        super('down', { cause });
        Object.freeze(this);
      }
    }
    class Reading {
      constructor(readonly value: number) {
        Object.freeze(this);
      }
    }
    registerClass(Outage, { pack: outage => outage.cause, unpack: cause => new Outage(cause) });
    registerClass(Reading, { pack: reading => reading.value, unpack: value => new Reading(value) });
    const thrown = new Error('failed', { cause: [new Outage('storm'), new Reading(NaN)] });
    const [outage, reading] = (await failure(here().raise(thrown))).cause;
    expect(outage).to.be.instanceOf(Outage).and.include({ cause: 'storm' });
    expect(reading.value).to.deep.equal(NaN);
  });

  it('fails a task if pack leads back to the instance, or unpack throws', async () => {
    class Loop {}
    class Broken {}
    registerClass(Loop, { pack: loop => [loop], unpack: () => new Loop() });
    registerClass(Broken, { pack: () => 1, unpack: () => expect.fail('from unpack') });
    expect((await expectCode(here().echo(new Loop()), 'ERR_TASK_NOT_CLONEABLE')).message).to.contain(
      'pack()',
    );
    expect((await expectCode(here().echo(new Broken()), 'ERR_TASK_NOT_CLONEABLE')).message).to.contain(
      'from unpack',
    );
  });

  it('is refused at once with a wrong option or a taken name', () => {
    class Other {}
    expect(() => registerClass(Other, { name: 'Point' })).to.throw(TypeError, 'Another class');
    expect(() => registerClass(Other, { pack: () => 1 })).to.throw(TypeError, 'unpack');
    expect(() => registerClass(Other, { nam: 'a' } as any)).to.throw(TypeError, 'nam ');
    expect(() => registerClass((() => {}) as any)).to.throw(TypeError, 'a class');
  });

  it('and callback are in no bundle that does not import them', async () => {
    const bundle = async (names: string) => {
      const stdin = { contents: `export { ${names} } from './dist-esm/browser.js'`, resolveDir: ROOT };
      return (await build({ stdin, bundle: true, write: false, format: 'esm', external: ['rxjs'] }))
        .outputFiles[0].text;
    };
    const has = (text: string) =>
      ['function registerClass(', 'function callback('].map(code => text.includes(code));
    expect(has(await bundle('createPool'))).to.deep.equal([false, false]);
    expect(has(await bundle('callback, registerClass'))).to.deep.equal([true, true]);
  });
});
