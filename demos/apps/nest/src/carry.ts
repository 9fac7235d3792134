import { context, propagation } from '@opentelemetry/api';

export const carry = {
  capture() {
    const headers = {};
    propagation.inject(context.active(), headers);
    return headers;
  },
  task: 'inTrace',
};
