import { Injectable, type OnApplicationShutdown } from '@nestjs/common';
import { join } from 'node:path';
import { createPool } from 'rxthreads';
import { carry } from '@/carry';
import type * as Tasks from '@/tasks';

@Injectable()
export class PoolProvider implements OnApplicationShutdown {
  readonly pool = createPool<typeof Tasks>(join(__dirname, 'tasks.js'), {
    setup: { task: 'startTracing' },
    teardown: { task: 'stopTracing' },
    carry,
  });

  onApplicationShutdown() {
    return this.pool.close({ timeout: 5000 });
  }
}
