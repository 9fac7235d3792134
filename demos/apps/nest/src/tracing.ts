import { NodeTracerProvider, SimpleSpanProcessor, type SpanExporter } from '@opentelemetry/sdk-trace-node';

// It prints a line for each span. Put your own exporter here.
const exporter: SpanExporter = {
  export(spans, done) {
    for (const span of spans) {
      const { name, attributes, parentSpanContext } = span;
      console.log(
        JSON.stringify({ name, ...span.spanContext(), parent: parentSpanContext?.spanId, attributes }),
      );
    }
    done({ code: 0 });
  },
  async shutdown() {
    console.log('Tracing has stopped');
  },
};

const provider = new NodeTracerProvider({ spanProcessors: [new SimpleSpanProcessor(exporter)] });

export const startTracing = () => provider.register();
export const stopTracing = () => provider.shutdown();
