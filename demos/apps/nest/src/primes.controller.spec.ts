import { Test } from '@nestjs/testing';
import { lastValueFrom } from 'rxjs';
import { createPool } from 'rxthreads';
import { AppModule } from '@/app.module';
import { PoolProvider } from '@/pool.provider';
import { PrimesController } from '@/primes.controller';
import * as tasks from '@/tasks';

it('counts primes on the calling thread, where coverage sees the task', async () => {
  await using pool = createPool({ ...tasks });
  const app = await Test.createTestingModule({ imports: [AppModule] })
    .overrideProvider(PoolProvider)
    .useValue({ pool })
    .compile();
  expect(await lastValueFrom(app.get(PrimesController).count(100))).toEqual({ data: '25 primes' });
});

it('checks a prime on a real thread', async () => {
  const app = await Test.createTestingModule({ imports: [AppModule] }).compile();
  expect(await app.get(PrimesController).check(7).result()).toBe(true);
  await app.close();
}, 60_000);
