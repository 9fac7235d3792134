import { expect } from 'chai';
import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { toFrame } from '../../lib/node/common/frames';
import { failure, open, program, ROOT } from '../support';
import { everywhere, IN_PROGRAM, KINDS, onKind, type Case } from '../support/everywhere';
import { slow } from '../support/slow';
import { checkUnusual, checkViews, expectSame } from '../support/values';

/**
 * Runs `body` for each way that a value can go: by the host's clone on a cold thread, by the codec on a warm one,
 * and rewritten, as a boxed number is for the host and a URL needs a stand-in. Its source text runs in pages too.
 */
async function eachWay(kit: any, body: (kit: any) => unknown) {
  const { tasks } = kit.open();
  const objects = (length: number) => Array.from({ length }, () => ({}));
  const outcomes = [];
  for (const [warmUps, company] of [
    [0, objects(17)],
    [0, [Object(1), new URL('a:b')]],
    [5, objects(17)],
  ] as const) {
    // The codec takes over after 500,000 objects. A repeat counts as one, and costs little to send.
    for (let i = 0; i < warmUps; i++) await tasks.echo(Array(100_000).fill({})).result();
    const echo = async (value: unknown) => (await tasks.echo([value, company]).result())[0];
    const raise = (value: unknown) => kit.failure(tasks.raiseFirst([value, company]));
    outcomes.push(await body({ ...kit, tasks, company, echo, raise }));
  }
  return outcomes;
}

const inEachWay = (cases: Case[]): Case[] =>
  cases.map(([title, expected, body, except]) => [
    title,
    [expected, expected, expected],
    Object.assign((kit: any) => eachWay(kit, body), { toString: () => `kit => (${eachWay})(kit, ${body})` }),
    except,
  ]);

const IN_PAGES = /thread|process/;

describe('Whichever way it goes, a value', () => {
  everywhere(
    inEachWay([
      [
        'that holds an iterator is refused, with its path',
        ['ERR_TASK_NOT_CLONEABLE', true],
        async ({ echo }) => {
          const { code, message } = await echo({ users: new Map([[1, 2]]).values() }).catch((e: any) => e);
          return [code, message.includes('[0].users is a Map Iterator')];
        },
      ],
      [
        'is what structuredClone gives, whatever its class or tag',
        [],
        async ({ echo, load }) =>
          (load ? (await load('values.js')).checkUnusual : checkUnusual)(echo) as Promise<string[]>,
      ],
      [
        'brings only the bytes that its views cover, and views share a buffer if they overlap',
        150,
        async ({ echo, load }) => (load ? (await load('values.js')).checkViews : checkViews)(echo, 150),
      ],
      [
        "that is a view of WebAssembly's memory brings its own bytes, as a result, as progress and in an error",
        [16, 16, 16],
        async ({ open, failure, collect }) => {
          const pool = open();
          const { buffer } = new (globalThis as any).WebAssembly.Memory({ initial: 2 });
          const view = new Float32Array(buffer, 64, 4);
          const result = await pool.run((whole: ArrayBuffer) => new DataView(whole, 64, 16), buffer).result();
          const [progress] = await collect(pool.tasks.generate([view]));
          const error = await failure(pool.tasks.raiseWith({ view }));
          return [result, progress, error.view].map(one => one.buffer.byteLength);
        },
      ],
      [
        'has all of a buffer that is moved or shared',
        [8, 64, 8, 64, 0],
        async ({ open, company, transfer }) => {
          const buffer = new ArrayBuffer(64);
          const views = [buffer, new SharedArrayBuffer(64)].map(one => new Uint8Array(one, 8, 2));
          const facts = (given: Uint8Array[]) =>
            given.flatMap(view => [view.byteOffset, view.buffer.byteLength]);
          const arrived = await open()
            .run(facts, views, company, transfer({}, [buffer]))
            .result();
          return [...arrived, buffer.byteLength];
        },
        /process|no shared/,
      ],
      [
        "has a buffer moved, though WebAssembly's beside it is copied",
        [0, 65_536, 8, 65_536],
        async ({ echo, transfer }) => {
          const sent = [
            new ArrayBuffer(8),
            new (globalThis as any).WebAssembly.Memory({ initial: 1 }).buffer,
          ];
          const back = await echo(transfer(sent));
          return [...sent, ...back].map(buffer => buffer.byteLength);
        },
        /process/,
      ],
      [
        'shares a buffer with a view that a pack gives',
        [true, 12],
        async ({ echo, classes: [, Money] }) => {
          const buffer = new ArrayBuffer(64);
          const [view, money] = await echo([
            new Uint8Array(buffer, 8, 8),
            new Money(new Uint8Array(buffer, 12, 8)),
          ]);
          return [view.buffer === money.cents.buffer, view.buffer.byteLength];
        },
      ],
      [
        'that is an instance with getters and no field is refused, with advice to register its class',
        [
          ['ERR_TASK_NOT_CLONEABLE', true],
          ['ERR_TASK_NOT_CLONEABLE', true],
          [{ shown: 1 }, {}],
        ],
        async ({ echo, open, failure }) => {
          const secret = () => {
            class Secret {
              get value() {
                return 1;
              }
            }
            return { inner: new (class Heir extends Secret {})() };
          };
          const errors = [await echo(secret()).catch((e: any) => e), await failure(open().run(secret))];
          const advice = /\.inner is an instance of Heir.*registerClass/;
          const harmless = [Object.assign(secret().inner, { shown: 1 }), new (class Empty {})()];
          return [...errors.map(({ code, message }) => [code, advice.test(message)]), await echo(harmless)];
        },
      ],
      [
        'of a registered subclass has its class and its fields',
        [[true, true, true, true], [7, 7, 7, 7], 0.5, '/a', 2, 'tagged'],
        async ({ echo, classes: [, Money, { Samples, Link, Index, Tagged }] }) => {
          const sent = [
            Samples.of(0.5),
            new Link('https://a.test/a'),
            new Index([[1, 2]]),
            new Tagged('tagged'),
          ];
          const back = await echo(sent.map(one => Object.assign(one, { price: new Money(7) })));
          return [
            back.map((one: any, i: number) => one.constructor === sent[i].constructor),
            back.map((one: any) => one.price.cents),
            back[0][0],
            back[1].pathname,
            back[2].get(1),
            back[3].message,
          ];
        },
      ],
      [
        'may be 1,000 levels deep, with a URL at the bottom',
        [1000, 'a:b'],
        async ({ echo }) => {
          let list: any = new URL('a:b');
          for (let i = 0; i < 1000; i++) list = { next: list };
          let depth = 0;
          for (list = await echo(list); list.next; list = list.next) depth++;
          return [depth, list.href];
        },
      ],
      [
        'is not refused for a field that cloning drops',
        [[], []],
        async ({ echo, rx, classes: [, Money] }) => {
          const fields = { price: new Money(1), source: rx.of(1), headers: new Headers() };
          return (await echo([new Error('a'), new Date()].map(one => Object.assign(one, fields)))).map(
            Object.keys,
          );
        },
      ],
      [
        'that is an error with a pack is unpacked when returned, thrown or a cause',
        [403, 404, 405, 406],
        async ({ echo, raise, classes: [, , { Refused }] }) => [
          (await echo(new Refused(403))).status,
          (await raise(new Refused(404))).status,
          (await raise(new Error('outer', { cause: new Refused(405) }))).cause.status,
          (await echo(new Error('outer', { cause: new Refused(406) }))).cause.status,
        ],
      ],
      [
        'that is thrown keeps the errors in its objects, and what its fields share',
        [true, 'ValidatorError', 'email', true, true],
        async ({ tasks, failure, company }) => {
          const { errors, first } = await failure(tasks.raiseInvalid());
          const request = { company };
          const { config, response } = await failure(
            tasks.raiseWith({ config: request, response: { request } }),
          );
          const { email } = errors;
          return [
            email instanceof TypeError,
            email.name,
            email.path,
            email === first,
            config === response.request,
          ];
        },
      ],
      [
        "of the user's own class that has a transferable's name has its buffers moved",
        [0, 4],
        async ({ echo, transfer }) => {
          const audio = Object.assign(new (class AudioData {})(), { samples: new Float32Array(4) });
          const { samples } = await echo(transfer(audio));
          return [audio.samples.length, samples.length];
        },
        /process/,
      ],
      [
        "behind Vue's kind of Proxy is copied with its File, and refused with a path and a hint for its Map",
        ['a.txt', true],
        async ({ echo }) => {
          const { file } = await echo(new Proxy({ file: new File([], 'a.txt') }, {}));
          const { message } = await echo(new Proxy({ map: new Proxy(new Map(), {}) }, {})).catch(
            (e: any) => e,
          );
          return [file.name, /\[0]\.map is a Proxy.*behind it/.test(message)];
        },
        IN_PAGES,
      ],
    ]).concat([
      [
        'that is an ImageData is moved by autoTransfer',
        [0, 16],
        async ({ open }) => {
          const image = new (globalThis as any).ImageData(2, 2);
          const back = await open({ autoTransfer: true }).tasks.echo(image).result();
          return [image.data.length, back.data.length];
        },
        IN_PAGES,
      ],
    ]),
  );

  const source = () => readFileSync(join(ROOT, 'spec/fixtures/portable.cjs'), 'utf8');
  const rows = (length: number, make: (id: number) => unknown) => Array.from({ length }, (_, id) => make(id));
  const realValues = () => [
    createRequire(require.resolve('eslint'))('espree').parse(source(), { ecmaVersion: 'latest', loc: true }),
    createRequire(__filename)('markdown-it')().parse(readFileSync(join(ROOT, 'README.md'), 'utf8'), {}),
    JSON.parse(readFileSync(join(ROOT, 'package-lock.json'), 'utf8')),
    rows(20, id => ({
      type: 'Feature',
      properties: { name: `Zürich ${id}`, area: id % 2 ? null : id / 3 },
      geometry: { type: 'Polygon', coordinates: [rows(70, n => [8.5 + n / 99, n - 47])] },
    })),
    rows(1100, id =>
      Object.assign(Object.create(null), {
        id: BigInt(id),
        at: new Date(id),
        'count(*)': id || null,
        0: '名',
      }),
    ),
  ];

  for (const kind of Object.keys(KINDS))
    (kind === 'on a thread' ? describe : slow.describe)(kind, () =>
      onKind(
        kind,
        inEachWay([
          [
            'that a real package made is what structuredClone gives',
            undefined,
            async ({ echo }) => {
              for (const value of realValues()) expectSame(await echo(value), structuredClone(value));
            },
          ],
        ]),
      ),
    );
});

describe('In a program of its own', () => {
  for (const [kind, args] of Object.entries(IN_PROGRAM)) {
    const test = kind === 'on a thread' ? it : slow.it;
    const print = async (body: string, flags: string[] = [], first = '') => {
      const { stdout, stderr } = await program(
        `${first}
        const kit = { open: () => createPool(${args}), failure: task => task.result().catch(error => error) };
        console.log((await (${eachWay})(kit, async ({ echo, raise, tasks }) => { ${body} })).join());`,
        flags,
      );
      return (stdout + stderr).trim();
    };

    test(`wide rows arrive as fast objects, ${kind}`, async () => {
      const body = `
        const row = JSON.stringify(Object.fromEntries(Array.from({ length: 24 }, (_, i) => ['column' + i, i])));
        const rows = await echo(Array.from({ length: 150 }, () => JSON.parse(row)));
        return rows.filter(row => !%HasFastProperties(row)).length;`;
      expect(await print(body, ['--allow-natives-syntax'])).to.equal('0,0,0');
    });

    test(`frozen prototypes break no value and no timeout, ${kind}`, async () => {
      const freeze = `const fields = { toString: 1, constructor: 2, map: 3 }, list = Object.assign([1], fields);
        for (const type of [Object, Array, Error, Map]) Object.freeze(type.prototype);`;
      const body = `
        const { code } = await kit.failure(tasks.never().with({ timeout: 1 }));
        const back = await echo([fields, list]);
        return [code, back[0].toString, back[1].map, (await raise(new RangeError('a'))).name].join(' ');`;
      expect(await print(body, [], freeze)).to.equal(Array(3).fill('ERR_TASK_TIMEOUT 1 3 RangeError').join());
    });
  }
});

describe('For a process', () => {
  it('a WebAssembly.Module in setup.args is named', async () => {
    const module = new (globalThis as any).WebAssembly.Module(Uint8Array.of(0, 97, 115, 109, 1, 0, 0, 0));
    const run = async () => open({ isolation: 'process', setup: { task: 'echo', args: [module] } }).ready();
    expect((await failure(run())).message).to.contain('WebAssembly.Module');
  });

  it('a DOMException in a value is refused, rather than emptied', async () => {
    const { message } = await failure(open({ isolation: 'process' }).tasks.echo([new DOMException('a')]));
    expect(message).to.contain("a DOMException can't leave this process");
  });

  it('a frame has no byte of an earlier value', () => {
    const [long, floats] = ['€'.repeat(200), new Array(70).fill(0.5)];
    for (let length = 0; length < 8; length++) {
      for (let i = 0; i < 8; i++) toFrame(new Uint8Array(3000).fill(0xee));
      const values = [long, floats, new Uint8Array(99)].flatMap(value => [
        new Array(length).fill(null),
        value,
      ]);
      for (const message of [values, [values, Object(1)]])
        expect(toFrame(message).includes(0xee)).to.equal(false);
    }
  });
});
