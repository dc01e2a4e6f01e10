import { advanceTo } from './search.js';
import { Flight, Lazy } from './shared.js';
import { inChunks, startEarly, type Task } from './task.js';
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

/** The units that a query still lacks, in the order in which it needs them. */
interface Work {
  missing: number[];
  detail: number;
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

  /** Splits ascending offsets into runs that share a unit. */
  *runsFor(offsets: Float64Array): Task<Run[]> {
    const map = this.#completeMap.peek() ?? (yield* this.#quickMap.get());
    const runs = yield* findRuns(map, offsets);
    const isEnough = !map.unlistedCode || !mayBeUnlisted(runs, offsets, map.unlistedCode);
    return isEnough ? runs : yield* findRuns(yield* this.#completeMap.get(), offsets);
  }

  /**
   * Gives each run its table, and calls `search` for the runs from `from` to `to` once theirs are
   * there. In an async call, later units are decoded meanwhile.
   */
  *withTables(
    runs: Run[],
    detail: number,
    search: (from: number, to: number) => Task<void>,
  ): Task<void> {
    const isReady = (run: Run) => {
      run.table ??= this.#table(run.unit, detail);
      return run.table !== undefined || run.unit === NO_UNIT;
    };
    const work = {
      missing: [...new Set(runs.filter((run) => !isReady(run)).map((run) => run.unit))],
      detail,
    };
    try {
      if (work.missing.length > 1) yield* startEarly(this.#decodeAll(work));
      for (let from = 0, to = 0; from < runs.length; from = to) {
        while (!isReady(runs[from])) yield* this.#decodeNext(work);
        while (to < runs.length && isReady(runs[to])) to++;
        yield* search(from, to);
      }
    } finally {
      work.missing = [];
    }
  }

  #table(unit: number, detail: number): UnitTable | undefined {
    const table = this.#tables.get(unit);
    return table && (table.detail & detail) === detail ? table : undefined;
  }

  *#decodeAll(work: Work): Task<void> {
    while (work.missing.length > 0) yield* this.#decodeNext(work);
  }

  *#decodeNext(work: Work): Task<void> {
    const missing = work.missing.filter((unit) => !this.#table(unit, work.detail));
    work.missing = missing;
    if (missing.length > 0)
      yield* this.#decoding.join(() => this.#decodeSome(missing, work.detail));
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

/** Several units can describe one piece of code, which the map gives to one of them. */
export function ownerTest(map: UnitMap, unit: number): (offset: number) => boolean {
  let range = -1;
  return (offset) => {
    range = advanceTo(map.starts, offset, range);
    return range >= 0 && offset < map.ends[range] && map.units[range] === unit;
  };
}
