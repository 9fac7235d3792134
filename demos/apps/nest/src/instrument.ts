import { HttpInstrumentation } from '@opentelemetry/instrumentation-http';
import { startTracing } from '@/tracing';

startTracing();
new HttpInstrumentation().enable();
