import { SymlightError } from '../core/errors.js';
import { Resources } from '../core/resources.js';
import { Lazy } from '../core/shared.js';
import { perform, type Task } from '../core/task.js';
import type { Binary } from '../formats/binary.js';
import type { Home } from '../locate/search.js';
import type { Environment } from './environment.js';
import { Module } from './module.js';

export type ModuleKey = string | Uint8Array;

export interface ModuleRequest {
  key: ModuleKey;
  /** What the file looks like now. A cached module that was opened under another is dropped. */
  identity?: string;
  /** Overrules `identity`, for a module that is already open. */
  isCurrent?(module: Module, ageMs: number): boolean | undefined;
  home?: Home;
  open(resources: Resources): Task<Binary>;
}

class Entry {
  readonly identity: string | undefined;
  readonly openedAt = performance.now();
  readonly module: Lazy<Module>;
  readonly #resources = new Resources();
  /** The cache counts as one, for as long as it lists the entry. */
  #users = 1;

  constructor(request: ModuleRequest, environment: Environment) {
    const resources = this.#resources;
    this.identity = request.identity;
    this.module = new Lazy(function* () {
      return new Module(yield* request.open(resources), environment, resources);
    });
  }

  get isLent(): boolean {
    return this.#users > 1;
  }

  /** Keeps its files open until `holder` is closed. */
  lendTo(holder: Resources): void {
    this.#users++;
    holder.add({ close: () => this.release() });
  }

  release(): void {
    if (--this.#users === 0) this.#resources.close();
  }
}

/** The modules that a Symbolizer has open. Each is lent to a call, and outlives it if it must. */
export class ModuleCache {
  readonly environment: Environment;
  readonly #entries = new Map<ModuleKey, Entry>();
  #isClosed = false;

  constructor(environment: Environment) {
    this.environment = environment;
  }

  /** The module stays usable until `holder` is closed. */
  *get(request: ModuleRequest, holder: Resources): Task<Module> {
    const { key } = request;
    const known = this.#entries.get(key);
    if (known) {
      known.lendTo(holder);
      if (yield* isStale(known, request)) this.#drop(key, known);
    }
    if (this.#isClosed) throw closedError();
    const entry = this.#entries.get(key) ?? new Entry(request, this.environment);
    this.#entries.set(key, entry);
    if (entry !== known) entry.lendTo(holder);
    try {
      const module = yield* entry.module.get();
      if (request.home) module.home = request.home;
      return module;
    } catch (error) {
      this.#drop(key, entry);
      throw error;
    }
  }

  /** The module that is open under `key`, without a look at its file. */
  peek(key: ModuleKey, holder: Resources): Module | undefined {
    const entry = this.#entries.get(key);
    entry?.lendTo(holder);
    return entry?.module.peek();
  }

  /** Forgets a module, or all from one container. With `unlessLent`, not while a call or a preloaded process holds it. */
  evict(key: ModuleKey, { unlessLent = false } = {}): void {
    for (const [own, entry] of this.#entries) {
      const isMeant =
        own === key ||
        (typeof own === 'string' && typeof key === 'string' && own.startsWith(`${key}\0`));
      if (isMeant && !(unlessLent && entry.isLent)) this.#drop(own, entry);
    }
  }

  close(): void {
    this.#isClosed = true;
    for (const [key, entry] of this.#entries) this.#drop(key, entry);
  }

  #drop(key: ModuleKey, entry: Entry): void {
    if (this.#entries.get(key) !== entry) return;
    this.#entries.delete(key);
    entry.release();
  }
}

function* isStale(entry: Entry, request: ModuleRequest): Task<boolean> {
  const module = entry.module.peek();
  const verdict = module && request.isCurrent?.(module, performance.now() - entry.openedAt);
  if (!(verdict ?? entry.identity === request.identity)) return true;
  const retry = module?.retry ?? Infinity;
  if (
    retry === 'async'
      ? yield* perform({ sync: () => false, async: async () => true })
      : retry <= Date.now()
  )
    return true;
  const unvouched = request.identity === undefined ? [module?.binary] : [];
  for (const binary of [...unvouched, module?.debugFile.peek()]) {
    if (binary?.input.file && (yield* binary.input.file.hasChanged())) return true;
  }
  return false;
}

export function closedError(): SymlightError {
  return new SymlightError('closed', null, 'the Symbolizer has been closed');
}
