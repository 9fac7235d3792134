import { Controller, Get, NotFoundException, Param, ParseIntPipe, Sse } from '@nestjs/common';
import { map } from 'rxjs';
import { PoolProvider } from '@/pool.provider';
import { RemoteProvider } from '@/remote.provider';

@Controller()
export class PrimesController {
  constructor(
    private readonly threads: PoolProvider,
    private readonly machines: RemoteProvider,
  ) {}

  @Sse('count/:limit')
  count(@Param('limit', ParseIntPipe) limit: number) {
    return this.threads.pool.tasks.countPrimes(limit).pipe(map(data => ({ data })));
  }

  @Get('check/:n')
  check(@Param('n', ParseIntPipe) n: number) {
    return this.threads.pool.tasks.checkPrime(n);
  }

  @Get('remote/:n')
  checkRemotely(@Param('n', ParseIntPipe) n: number) {
    const { remote } = this.machines;
    if (!remote) throw new NotFoundException('Set REDIS_URL for remote tasks.');
    return remote.tasks.checkPrime(n);
  }

  @Get('stats')
  stats() {
    return this.threads.pool.stats();
  }
}
