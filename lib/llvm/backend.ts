import { availableParallelism } from 'node:os';
import { perform, type Task } from '../core/task.js';
import type { Outcome } from './addon.js';
import { forcedBackend, type Loaded, loadAddon, requireAddon } from './loader.js';

const DEFAULT_MAX_THREADS = 8;

/** One Symbolizer's way to the addon, which is loaded only when something needs it. */
export class Backend {
  readonly threads: number;
  readonly #forced = forcedBackend();

  constructor(threads = Math.min(availableParallelism(), DEFAULT_MAX_THREADS)) {
    this.threads = threads;
    if (this.#forced === 'native') requireAddon(this.load(), 'SYMLIGHT_BACKEND=native is set');
  }

  load(): Loaded {
    return loadAddon(this.#forced);
  }
}

/** A call into the addon as a step: on this thread in a sync call, and off it otherwise. */
export function callAddon<T>(call: (async: boolean) => Outcome<T>): Task<T> {
  return perform({ sync: () => call(false) as T, async: async () => call(true) });
}
