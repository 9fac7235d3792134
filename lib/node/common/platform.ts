import { AsyncResource } from 'node:async_hooks';
import { inspect, types } from 'node:util';
import { MessageChannel, receiveMessageOnPort, type MessagePort } from 'node:worker_threads';
import { useCompiler } from '../../values/codec/compiler.js';
import { useCodecForPorts } from '../../values/codec/install.js';
import { ignoredRejections, platform, withZone } from '../../platform/platform.js';
import { findForProgram, requireFrom } from './locate.js';
import { ownFiles } from './own-files.js';
import { trimStack } from './stack.js';
import { useNodeTimers } from './timers.js';
import { watchUncloneableMarks } from './uncloneable.js';

/** `inspect` is Node's only way to an array's named fields that does not first list every index. */
const NO_ITEMS = { maxArrayLength: 0, depth: 0, customInspect: false, showHidden: false, getters: false };

function onRejection(reason: unknown): void {
  if (!ignoredRejections.has(reason as object) && process.listenerCount('unhandledRejection') === 1)
    throw reason;
}

/** A listener changes how Node treats every rejection, so it stays for one turn of the event loop. */
function ignoreRejections(reason: object): void {
  ignoredRejections.add(reason);
  if (process.listeners('unhandledRejection').includes(onRejection)) return;
  process.on('unhandledRejection', onRejection);
  platform.defer(() => process.off('unhandledRejection', onRejection));
}

function makeClosedPort(): MessagePort {
  const { port1 } = new MessageChannel();
  port1.close();
  return port1;
}

/** A bundle has only the entries that it imports, though the package may be installed where it runs. */
function load(entry: 'sync' | 'actors'): void {
  const path = ownFiles()?.[entry] ?? findForProgram(`rxthreads/${entry}`);
  if (path) requireFrom(path)(path);
}

/** Fits the portable code to Node, on any thread. */
export function useNode(): void {
  useNodeTimers();
  useCodecForPorts();
  useCompiler();
  watchUncloneableMarks();
  platform.load = load;
  // Test environments that imitate a browser leave this global out.
  if (typeof structuredClone !== 'function') {
    platform.clone = (value, transfer) => {
      const { port1, port2 } = new MessageChannel();
      port1.postMessage(value, transfer as never);
      const clone: unknown = receiveMessageOnPort(port2)!.message;
      port1.close();
      return clone;
    };
  }
  platform.captureContext = () => withZone(new AsyncResource('rxthreads.Task'));
  platform.ignoreRejections = ignoreRejections;
  platform.trimStack = trimStack;
  platform.isProxy = types.isProxy;
  platform.hasOnlyItems = array => inspect(array, NO_ITEMS) === `[ ... ${array.length} more items ]`;
  // Node 20 lacks `transfer`. What is moved to a closed port is freed at once. An open port would keep it
  // until the event loop has turned, which a thread that takes job after job does not let it do.
  if (!('transfer' in ArrayBuffer.prototype)) {
    let closedPort: MessagePort | undefined;
    platform.detach = buffers => {
      closedPort ??= makeClosedPort();
      try {
        closedPort.postMessage(undefined, buffers);
      } catch {
        // WebAssembly's memory stays.
        if (buffers.length > 1) for (const buffer of buffers) platform.detach([buffer]);
      }
    };
  }
}
