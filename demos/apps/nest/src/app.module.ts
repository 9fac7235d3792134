import { Module } from '@nestjs/common';
import { PoolProvider } from '@/pool.provider';
import { PrimesController } from '@/primes.controller';

@Module({ controllers: [PrimesController], providers: [PoolProvider] })
export class AppModule {}
