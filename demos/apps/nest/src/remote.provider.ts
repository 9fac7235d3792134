import { Injectable, type OnApplicationShutdown } from '@nestjs/common';
import { connect } from 'rxthreads/bullmq';
import { carry } from '@/carry';
import type * as Tasks from '@/tasks';

const url = process.env.REDIS_URL;

/** The same tasks on other machines, each of which runs `serve.ts`. */
@Injectable()
export class RemoteProvider implements OnApplicationShutdown {
  readonly remote = url ? connect<typeof Tasks>({ queue: 'primes', connection: { url }, carry }) : undefined;

  onApplicationShutdown() {
    return this.remote?.close({ force: true });
  }
}
