import { Module } from '@nestjs/common';
import { PoolProvider } from '@/pool.provider';
import { PrimesController } from '@/primes.controller';
import { RemoteProvider } from '@/remote.provider';

@Module({ controllers: [PrimesController], providers: [PoolProvider, RemoteProvider] })
export class AppModule {}
