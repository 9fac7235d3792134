import { expect } from 'chai';
import { Cluster } from 'ioredis';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { connect, serve } from 'rxthreads/bullmq';
import { exec, expectCode, folder, open, ROOT, TASKS, until } from '../support';
import { background, CLI, freePort, PASSWORD, TestRedis, useRedis } from '../support/redis';
import { requireTool } from '../support/tools';

describe("A queue's connection", function () {
  this.timeout(60_000);
  const redis = useRedis();
  const command = (url: string, queue = 'q') => [CLI, 'serve', TASKS, '--queue', queue, '--redis', url];

  it('is refused by name if it would lead to another Redis or database than was meant', () => {
    const { url, address } = redis();
    const wrong: [object, RegExp][] = [
      [{ ...address, db: NaN }, /connection.db.* whole number/],
      [{ ...address, db: 'jobs' }, /connection.db.* whole number/],
      [{ ...address, db: -1 }, /connection.db.* whole number/],
      [{ url: `${url}/jobs` }, /connection.url.* whole number/],
      [{ url: `${url}?db=1x` }, /connection.url.* whole number/],
      [{ url: `${url}/0`, db: 3 }, /two databases, 0 and 3/],
      [{ url: `${url}/1?db=2` }, /two databases, 1 and 2/],
      [{ url, database: 3 }, /connection.database .* Use db/],
      [{ socket: address }, /connection.socket .* Use host/],
      [{ url: url.replace('redis', 'http') }, /must begin with redis/],
      [{ url: new URL(url) }, /connection.url must be a string/],
      [{ sentinels: [address], name: 'main', role: 'slave' }, /connection.role/],
      [new Cluster([address], { lazyConnect: true, redisOptions: { db: 2 } }), /only database 0/],
    ];
    const pool = open();
    for (const [connection, message] of wrong) {
      expect(() => connect({ queue: '{q}', connection })).to.throw(TypeError, message);
      expect(() => serve(pool, { queue: '{q}', connection })).to.throw(TypeError, message);
    }
  });

  it('has its options overridden in its URL too, and keeps the rest of that', async () => {
    const connection = { url: `${redis().url}?stringNumbers=true&commandTimeout=1&monitor=true&db=2` };
    redis().serve({}, connection);
    expect(await redis().connect({ connection }).tasks.add(1, 2).result()).to.equal(3);
    expect(await redis().client().info('keyspace'))
      .to.contain('db2')
      .and.not.contain('db0');
  });

  it('fails its tasks at once if its user may not select the database', async () => {
    const admin = redis().client();
    await admin.call('ACL', 'SETUSER', 'app', 'on', '>secret', '~*', '+@all', '-select');
    const connection = { ...redis().address, username: 'app', password: 'secret', db: 1 };
    const error = await expectCode(redis().connect({ connection }).tasks.add(1, 2), 'ERR_TASK_LOST');
    expect(error.message).to.match(/NOPERM.*select/);
    expect(await admin.dbsize()).to.equal(0);
  });

  it('ends the command if its database is wrong, also behind Sentinels', async () => {
    const sentinel = await redis().watch();
    const wrong = [
      [`${redis().url}/16`, 'no such database'],
      [`${sentinel.url}/16`, 'no such database'],
      [`${sentinel.url}/1,${sentinel.url}/2`, 'two databases'],
      [`${redis().url}/jobs`, 'whole number'],
    ];
    for (const [url, message] of wrong) {
      const { code, stdout, stderr } = await exec(process.execPath, command(url));
      expect([code, stdout]).to.deep.equal([1, '']);
      expect(stderr).to.contain(message).and.not.contain(PASSWORD);
    }
    expect(await redis().client().dbsize()).to.equal(0);
  });

  describe('with a certificate that has only a host name', () => {
    async function startWithTls(context: Mocha.Context, settings: string[] = []) {
      requireTool(context, ['openssl'], 'sudo apt-get install openssl');
      const [home, port] = [folder(), await freePort()];
      const [certificate, key] = [join(home, 'certificate.pem'), join(home, 'key.pem')];
      const request =
        'req -x509 -newkey rsa:2048 -nodes -subj /CN=localhost -addext subjectAltName=DNS:localhost';
      await exec('openssl', [...request.split(' '), '-keyout', key, '-out', certificate], ROOT);
      const files = [
        `tls-cert-file ${certificate}`,
        `tls-key-file ${key}`,
        `tls-ca-cert-file ${certificate}`,
      ];
      const lines = [`tls-port ${port}`, 'tls-auth-clients no', ...files, ...settings];
      const node = await new TestRedis(redis().command, lines).start();
      return { node, port, certificate, url: `rediss://:${PASSWORD}@localhost:${port}` };
    }

    const announcements = {
      address: ['cluster-announce-ip 127.0.0.1'],
      name: ['cluster-announce-hostname localhost', 'cluster-preferred-endpoint-type hostname'],
    };
    for (const [kind, announcement] of Object.entries(announcements)) {
      it(`lets the command serve a Cluster whose node is announced by ${kind}`, async function () {
        const cluster = ['cluster-enabled yes', 'tls-cluster yes', `cluster-port ${await freePort()}`];
        const { node, port, certificate, url } = await startWithTls(this, [...cluster, ...announcement]);
        const admin = node.client();
        await admin.call('CLUSTER', 'ADDSLOTSRANGE', 0, 16383);
        await until(async () => String(await admin.call('CLUSTER', 'INFO')).includes('cluster_state:ok'));
        const server = background(process.execPath, command(url, '{q}'), {
          NODE_EXTRA_CA_CERTS: certificate,
        });
        await until(() => server.output);
        expect(server.output).to.contain('Serving');
        const tls = { ca: readFileSync(certificate), servername: 'localhost' };
        const connection = new Cluster([{ host: '127.0.0.1', port }], {
          lazyConnect: true,
          redisOptions: { password: PASSWORD, tls },
        });
        expect(await node.connect({ queue: '{q}', connection }).tasks.add(1, 2).result()).to.equal(3);
      });
    }

    it('fails its tasks with the cause if the certificate is not trusted', async function () {
      const { url } = await startWithTls(this);
      const error = await expectCode(
        redis().connect({ connection: { url } }).tasks.add(1, 2),
        'ERR_TASK_LOST',
      );
      expect(error.message).to.match(/self.signed certificate/);
    });
  });
});
