import { Controller, Get, Param, ParseIntPipe, Sse } from '@nestjs/common';
import { context, propagation } from '@opentelemetry/api';
import { map } from 'rxjs';
import { PoolProvider } from '@/pool.provider';

@Controller()
export class PrimesController {
  constructor(private readonly threads: PoolProvider) {}

  @Sse('count/:limit')
  count(@Param('limit', ParseIntPipe) limit: number) {
    return this.threads.pool.tasks.countPrimes(limit).pipe(map(data => ({ data })));
  }

  @Get('check/:n')
  check(@Param('n', ParseIntPipe) n: number) {
    const carrier = {};
    propagation.inject(context.active(), carrier);
    return this.threads.pool.tasks.checkPrime(n, carrier);
  }

  @Get('stats')
  stats() {
    return this.threads.pool.stats();
  }
}
