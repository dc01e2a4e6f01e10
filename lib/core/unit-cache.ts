import { advanceTo } from './search.js';
import { Flight, Lazy } from './shared.js';
import { inChunks, type Task } from './task.js';
import type { UnitTable } from './unit-table.js';

/** Sorted, disjoint ranges of offsets from the image base. */
export interface Ranges {
  starts: Float64Array;
  ends: Float64Array;
}

/** Which unit describes each range. A unit's number means something only to its source. */
export interface UnitMap extends Ranges {
  units: Float64Array;
  /** Where a quick map may leave units out, the code that they could cover. */
  unlistedCode?: Ranges;
  /** Set where damage kept units out of it. It is then never stored. */
  isDegraded?: boolean;
}

/** Debug information that is decoded a unit at a time. */
export interface UnitSource {
  /** What it holds itself, beyond the tables that it has handed over. */
  readonly memoryBytes: number;
  map(complete: boolean): Task<UnitMap>;
  /** Tables for the first of `units` and as many more as make a short piece of work. */
  decode(units: number[], detail: number): Task<UnitTable[]>;
}

/** Offsets of a query, from the end of the last run up to `end`, that share a table. */
export interface Run {
  end: number;
  unit: number;
  table: UnitTable | undefined;
}

const NO_UNIT = -1;

/** Keeps the tables of one UnitSource, and decodes those that a query lacks. */
export class UnitCache {
  readonly source: UnitSource;
  readonly #quickMap = new Lazy(() => this.source.map(false));
  readonly #completeMap = new Lazy(() => this.source.map(true));
  readonly #tables = new Map<number, UnitTable>();
  readonly #decoding = new Flight();
  #tableBytes = 0;

  constructor(source: UnitSource) {
    this.source = source;
  }

  get memoryBytes(): number {
    const map = this.#completeMap.peek() ?? this.#quickMap.peek();
    return this.#tableBytes + this.source.memoryBytes + (map ? map.starts.byteLength * 3 : 0);
  }

  /** Splits ascending offsets into runs, each with its table if any unit covers it. */
  *runsFor(offsets: Float64Array, detail: number): Task<Run[]> {
    const map = this.#completeMap.peek() ?? (yield* this.#quickMap.get());
    let runs = yield* findRuns(map, offsets);
    if (map.unlistedCode && mayBeUnlisted(runs, offsets, map.unlistedCode)) {
      runs = yield* findRuns(yield* this.#completeMap.get(), offsets);
    }
    const missing = new Set<number>();
    for (const run of runs) {
      if (run.unit === NO_UNIT) continue;
      run.table = this.#table(run.unit, detail);
      if (!run.table) missing.add(run.unit);
    }
    if (missing.size === 0) return runs;
    yield* this.#load([...missing], detail);
    for (const run of runs) run.table ??= this.#tables.get(run.unit);
    return runs;
  }

  #table(unit: number, detail: number): UnitTable | undefined {
    const table = this.#tables.get(unit);
    return table && (table.detail & detail) === detail ? table : undefined;
  }

  *#load(units: number[], detail: number): Task<void> {
    let missing = units.sort((a, b) => a - b);
    while (missing.length > 0) {
      const next = missing;
      yield* this.#decoding.join(() => this.#decodeSome(next, detail));
      missing = missing.filter((unit) => !this.#table(unit, detail));
    }
  }

  *#decodeSome(units: number[], detail: number): Task<void> {
    // A table is replaced only by one that holds all that it did.
    const wanted = units.reduce(
      (bits, unit) => bits | (this.#tables.get(unit)?.detail ?? 0),
      detail,
    );
    const tables = yield* this.source.decode(units, wanted);
    tables.forEach((table, index) => {
      if (this.#table(units[index], wanted)) return;
      this.#tableBytes += table.memoryBytes - (this.#tables.get(units[index])?.memoryBytes ?? 0);
      this.#tables.set(units[index], table);
    });
  }
}

function* findRuns(map: UnitMap, offsets: Float64Array): Task<Run[]> {
  const runs: Run[] = [];
  let range = -1;
  yield* inChunks(offsets.length, (from, to) => {
    let run = runs.at(-1);
    for (let at = from; at < to; at++) {
      range = advanceTo(map.starts, offsets[at], range);
      const unit = range >= 0 && offsets[at] < map.ends[range] ? map.units[range] : NO_UNIT;
      if (run?.unit !== unit) {
        run = { end: at, unit, table: undefined };
        runs.push(run);
      }
      run.end = at + 1;
    }
  });
  return runs;
}

function mayBeUnlisted(runs: Run[], offsets: Float64Array, code: Ranges): boolean {
  let at = 0;
  let range = -1;
  for (const { end, unit } of runs) {
    for (; unit === NO_UNIT && at < end; at++) {
      range = advanceTo(code.starts, offsets[at], range);
      if (range >= 0 && offsets[at] < code.ends[range]) return true;
    }
    at = end;
  }
  return false;
}
