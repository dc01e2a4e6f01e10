import { SymlightError } from '../core/errors.js';
import { identityOf, stat } from '../core/fs.js';
import { Input } from '../core/input.js';
import { Resources } from '../core/resources.js';
import { Lazy } from '../core/shared.js';
import { finished, type Task } from '../core/task.js';
import { openBinary } from '../formats/registry.js';
import { type Environment, Module } from './module.js';

/** Files in /proc never look changed, so what was read from one is trusted for this long. */
const LIVE_FILE_MS = 1000;

class Entry {
  readonly identity: string;
  readonly openedAt = performance.now();
  readonly resources = new Resources();
  readonly module: Lazy<Module>;
  /** The cache counts as one, for as long as it lists the entry. */
  #users = 1;

  constructor(identity: string, open: (resources: Resources) => Task<Module>) {
    this.identity = identity;
    this.module = new Lazy(() => open(this.resources));
  }

  /** Keeps its files open until `call` is closed. */
  lendTo(call: Resources): void {
    this.#users++;
    call.add({ close: () => this.release() });
  }

  release(): void {
    if (--this.#users === 0) this.resources.close();
  }
}

/** The modules that a Symbolizer has open. Each is lent to a call, and outlives it if it must. */
export class ModuleCache {
  readonly environment: Environment;
  readonly #entries = new Map<string | Uint8Array, Entry>();
  #isClosed = false;

  constructor(environment: Environment) {
    this.environment = environment;
  }

  /** The module for the file that is at `path` now. */
  *ofPath(path: string, call: Resources): Task<Module> {
    const stats = yield* stat(path);
    const identity = identityOf(stats);
    const known = this.#entries.get(path);
    if (known) {
      const debugFile = known.module.peek()?.debugInput?.file;
      const isStale =
        known.identity !== identity ||
        (stats.size === 0n && performance.now() - known.openedAt > LIVE_FILE_MS) ||
        (debugFile && (yield* debugFile.hasChanged()));
      if (isStale) this.#drop(path, known);
    }
    return yield* this.#lend(path, identity, () => Input.open(path), call);
  }

  ofBytes(bytes: Uint8Array, call: Resources): Task<Module> {
    return this.#lend(bytes, '', () => finished(Input.ofBytes(bytes)), call);
  }

  close(): void {
    this.#isClosed = true;
    for (const [key, entry] of this.#entries) this.#drop(key, entry);
  }

  *#lend(
    key: string | Uint8Array,
    identity: string,
    open: () => Task<Input>,
    call: Resources,
  ): Task<Module> {
    if (this.#isClosed) throw closedError();
    const entry =
      this.#entries.get(key) ?? new Entry(identity, (resources) => this.#open(open, resources));
    this.#entries.set(key, entry);
    entry.lendTo(call);
    try {
      return yield* entry.module.get();
    } catch (error) {
      this.#drop(key, entry);
      throw error;
    }
  }

  *#open(open: () => Task<Input>, resources: Resources): Task<Module> {
    const input = resources.add(yield* open());
    return new Module(yield* openBinary(input), this.environment, resources);
  }

  #drop(key: string | Uint8Array, entry: Entry): void {
    if (this.#entries.get(key) !== entry) return;
    this.#entries.delete(key);
    entry.release();
  }
}

export function closedError(): SymlightError {
  return new SymlightError('closed', null, 'the Symbolizer has been closed');
}
