// Keeping what was decoded from a file, so that the next process need not decode it.

import { Lazy } from './shared.js';
import type { Task } from './task.js';
import type { UnitMap, UnitSource } from './unit-cache.js';
import { Detail, UnitTable } from './unit-table.js';

/** Bytes by number, for one file. A unit's table is under the unit's own number. */
export interface TableStore {
  has(key: number): boolean;
  /** Undefined for each that is absent or damaged. What comes back is aligned to 8 bytes. */
  get(keys: number[]): Task<(Uint8Array | undefined)[]>;
  /** Returns at once; the bytes are written later, or never. */
  put(key: number, bytes: Uint8Array): void;
}

export const StoreKey = { quickMap: -1, completeMap: -2, formatsOwn: -3 } as const;

type Column = Float64Array | Uint8Array;

const padded = (length: number) => Math.ceil(length / 8) * 8;

/** The number of columns, their sizes in bytes, and then each, all aligned as doubles. */
export function packColumns(columns: Column[]): Uint8Array {
  const header = Float64Array.of(columns.length, ...columns.map((it) => it.byteLength));
  const bytes = new Uint8Array(
    [header, ...columns].reduce((sum, it) => sum + padded(it.byteLength), 0),
  );
  let at = 0;
  for (const { buffer, byteOffset, byteLength } of [header, ...columns]) {
    bytes.set(new Uint8Array(buffer, byteOffset, byteLength), at);
    at += padded(byteLength);
  }
  return bytes;
}

export function asDoubles({ buffer, byteOffset, length }: Uint8Array): Float64Array {
  return new Float64Array(buffer, byteOffset, Math.floor(length / 8));
}

export function unpackColumns(bytes: Uint8Array): Uint8Array[] {
  const header = asDoubles(bytes);
  let at = (header[0] + 1) * 8;
  return Array.from(header.subarray(1, header[0] + 1), (length) => {
    at += padded(length);
    return bytes.subarray(at - padded(length), at - padded(length) + length);
  });
}

/** The columns under `key`; or else those that `make` gives, which are then stored. */
export function* storedColumns(
  store: TableStore | null,
  key: number,
  make: () => Task<Column[] | null>,
): Task<Uint8Array[] | null> {
  const [stored] = store ? yield* store.get([key]) : [];
  if (stored) return unpackColumns(stored);
  const columns = yield* make();
  if (columns) store?.put(key, packColumns(columns));
  return columns?.map((it) => new Uint8Array(it.buffer, it.byteOffset, it.byteLength)) ?? null;
}

const UNITS_A_READ = 64;
const NOTHING = new Float64Array(0);

/** A unit source behind a store. The source itself is opened only for what the store lacks. */
export class StoredUnits implements UnitSource {
  readonly #store: TableStore;
  readonly #source: Lazy<UnitSource | null>;

  private constructor(store: TableStore, open: () => Task<UnitSource | null>) {
    this.#store = store;
    this.#source = new Lazy(open);
  }

  /** Null where there is nothing stored and no source either. */
  static *open(store: TableStore, open: () => Task<UnitSource | null>): Task<UnitSource | null> {
    const units = new StoredUnits(store, open);
    return store.has(StoreKey.quickMap) || (yield* units.#source.get()) ? units : null;
  }

  get memoryBytes(): number {
    return this.#source.peek()?.memoryBytes ?? 0;
  }

  *map(complete: boolean): Task<UnitMap> {
    const key = complete ? StoreKey.completeMap : StoreKey.quickMap;
    const [stored] = yield* this.#store.get([key]);
    if (stored) {
      const [starts, ends, units, ...code] = unpackColumns(stored).map(asDoubles);
      return {
        starts,
        ends,
        units,
        unlistedCode: code.length > 0 ? { starts: code[0], ends: code[1] } : undefined,
      };
    }
    const source = yield* this.#source.get();
    if (!source)
      return complete ? yield* this.map(false) : { starts: NOTHING, ends: NOTHING, units: NOTHING };
    const map = yield* source.map(complete);
    const code = map.unlistedCode ? [map.unlistedCode.starts, map.unlistedCode.ends] : [];
    if (!map.isDegraded)
      this.#store.put(key, packColumns([map.starts, map.ends, map.units, ...code]));
    return map;
  }

  *decode(units: number[], detail: number): Task<UnitTable[]> {
    const isStored = this.#store.has(units[0]);
    const change = units.findIndex((unit) => this.#store.has(unit) !== isStored);
    let wanted = change < 0 ? units : units.slice(0, change);
    if (isStored) {
      const tables: UnitTable[] = [];
      for (const bytes of yield* this.#store.get(wanted.slice(0, UNITS_A_READ))) {
        if (!bytes || !UnitTable.isWellFormed(bytes)) break;
        tables.push(new UnitTable(bytes));
      }
      if (tables.length > 0) return tables;
      wanted = wanted.slice(0, 1);
    }
    const source = yield* this.#source.get();
    const tables = source ? yield* source.decode(wanted, detail) : wanted.map(UnitTable.empty);
    tables.forEach((table, index) => {
      if (table.detail === Detail.full && !table.isDegraded)
        this.#store.put(wanted[index], table.bytes);
    });
    return tables;
  }
}
