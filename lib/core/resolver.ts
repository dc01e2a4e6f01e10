import type { Batch, Query } from './batch.js';
import { Lookup } from './lookup.js';
import { Lazy } from './shared.js';
import type { SymbolTable } from './symbol-table.js';
import { startEarly, type Task } from './task.js';
import { type Run, UnitCache, type UnitSource } from './unit-cache.js';
import { Detail } from './unit-table.js';

/** Answers for one module, whatever its format. */
export interface Resolver {
  readonly memoryBytes: number;
  /** Gives every slot of the query an answer or a miss, and commits its strings. */
  resolve(query: Query, batch: Batch): Task<void>;
  /** These two are for going through all that the module holds. */
  symbols(): Task<SymbolTable>;
  units(): Task<UnitSource | null>;
  /** Does now what the first query would have to. */
  preload?(): Task<void>;
}

export interface TableSources {
  symbols(): Task<SymbolTable>;
  /** Null where there is no debug information, or no way to decode it. */
  units(): Task<UnitSource | null>;
  /** Whether the symbols name every function, so that names alone need no debug information. */
  symbolsAreComplete: boolean;
}

/** The resolver of every format that is decoded into tables. */
export class TableResolver implements Resolver {
  readonly #sources: TableSources;
  readonly #lookup = new Lazy(() => this.#makeLookup());
  readonly #units = new Lazy(() => this.#makeUnits());

  constructor(sources: TableSources) {
    this.#sources = sources;
  }

  get memoryBytes(): number {
    return (this.#lookup.peek()?.memoryBytes ?? 0) + (this.#units.peek()?.memoryBytes ?? 0);
  }

  *resolve(query: Query, batch: Batch): Task<void> {
    const { lines, inlines } = batch.options;
    const detail = (lines ? Detail.lines : 0) | (inlines ? Detail.inlines : 0);
    const needsUnits = detail !== 0 || !this.#sources.symbolsAreComplete;
    const units = needsUnits ? yield* this.#units.get() : null;
    // This thread sorts the symbols while others decode the units.
    if (units && !this.#lookup.peek()) yield* startEarly(this.#lookup.get());
    if (units) {
      const runs = yield* units.runsFor(query.offsets);
      yield* units.withTables(runs, detail, (from, to) =>
        this.#search(query, runs, from, to, batch),
      );
    }
    const lookup = yield* this.#lookup.get();
    yield* units ? lookup.commit(batch) : lookup.run(query, batch);
  }

  *symbols(): Task<SymbolTable> {
    return (yield* this.#lookup.get()).symbols;
  }

  *units(): Task<UnitSource | null> {
    return (yield* this.#units.get())?.source ?? null;
  }

  *preload(): Task<void> {
    yield* this.#lookup.get();
    const units = yield* this.#units.get();
    if (units) yield* units.runsFor(new Float64Array(0));
  }

  *#search(query: Query, runs: Run[], from: number, to: number, batch: Batch): Task<void> {
    yield* (yield* this.#lookup.get()).searchRuns(query, runs, from, to, batch);
  }

  *#makeLookup(): Task<Lookup> {
    return new Lookup(yield* this.#sources.symbols());
  }

  *#makeUnits(): Task<UnitCache | null> {
    const source = yield* this.#sources.units();
    return source && new UnitCache(source);
  }
}

/** `second` answers what `first` misses, as a binary's own symbols do for the data that GSYM lacks. */
export function withFallback(first: Resolver, second: Resolver): Resolver {
  return {
    get memoryBytes() {
      return first.memoryBytes + second.memoryBytes;
    },
    *resolve(query, batch) {
      yield* first.resolve(query, batch);
      const slots = query.slots.filter((slot) => !batch.isAnswered(slot));
      const offsets = query.offsets.filter((_, at) => !batch.isAnswered(query.slots[at]));
      if (slots.length > 0) yield* second.resolve({ offsets, slots }, batch);
    },
    symbols: () => first.symbols(),
    units: () => first.units(),
  };
}
