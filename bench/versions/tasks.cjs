exports.add = (a, b) => a + b;

exports.echo = value => value;

let markdown;
exports.render = ({ text }) => {
  markdown ??= require('markdown-it')();
  return markdown.render(text);
};

exports.check = records =>
  records.filter(({ email, address }) => !/^\S+@\S+$/.test(email) || address.code === 0).map(({ id }) => id);

exports.hash = bytes => require('node:crypto').createHash('sha256').update(bytes).digest('hex');

exports.lookUp = ({ table, index }) => table[index];

exports.spin = function () {
  this.progress('spinning');
  for (;;);
};

let ref;
/** `ref` has to come from the checkout that is being timed. */
exports.open = checkout => {
  ref ??= require('node:module').createRequire(`${checkout}/package.json`)('rxthreads/worker').ref;
  return ref({ add: exports.add });
};

exports.stayOpen = () => new Promise(() => {});

/** @returns the ns that one step takes */
async function timeSteps(count, loop) {
  await loop(count);
  const start = performance.now();
  await loop(count);
  return ((performance.now() - start) * 1e6) / count;
}

exports.queryInLoop = () => {
  const select = new (require('better-sqlite3'))(':memory:').prepare('select ? + 1').pluck();
  return timeSteps(300_000, count => {
    for (let i = 0; i < count; i++) select.get(i);
  });
};

exports.awaitInLoop = withAddon => {
  if (withAddon) require('bcrypt');
  return timeSteps(500_000, async count => {
    for (let i = 0; i < count; i++) await i;
  });
};

exports.transpile = source => require('typescript').transpile(source).length;

exports.parseLines = function* (count) {
  for (let id = 0; id < count; id++)
    yield JSON.parse(`{"id":${id},"email":"reader${id}@example.test","tags":["new","paid"]}`);
};

exports.countPaid = async records => {
  let paid = 0;
  for await (const record of records) if (record?.tags.includes('paid')) paid++;
  return paid;
};
