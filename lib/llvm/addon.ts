// What native/binding exports. Only this folder calls it.

/** A call takes `async` first, and returns a promise if that is true. */
export type Outcome<T> = T | Promise<T>;

export interface Extent {
  offset: number;
  size: number;
}

export interface DwarfSection extends Extent {
  compression?: 'zlib' | 'zstd';
  inflatedSize?: number;
  relocations?: Extent & { hasAddends: boolean };
}

export interface RelocationTarget {
  machine: number;
  is64: boolean;
  /** The address of each symbol, by its index. */
  symbols: Float64Array;
}

export interface NativeDwarfSpec {
  /** A descriptor, which the addon duplicates, or bytes, which it copies. */
  input: number | Uint8Array;
  littleEndian: boolean;
  imageBase: bigint;
  /** Start and end of each run of code, as offsets from the image base. */
  code: Float64Array;
  /** By name without its prefix: `info`, `str_offsets`. */
  sections: Record<string, DwarfSection>;
  relocationTarget?: RelocationTarget;
  supplement?: NativeDwarf;
}

export interface NativeUnitMap {
  starts: Float64Array;
  ends: Float64Array;
  units: Float64Array;
  damage: { offset: number; reason: string }[];
}

export interface NativeUnit {
  table?: Uint8Array;
  damage?: string;
  /** Set where the unit is a skeleton whose other half was not supplied. */
  dwoName?: string;
  buildFolder?: string;
}

/** An object of the addon's. Jobs that are under way outlive `close`. */
export interface NativeHandle {
  residentBytes(): number;
  close(): void;
}

export interface NativeDwarf extends NativeHandle {
  mapUnits(async: boolean, complete: boolean, threads: number): Outcome<NativeUnitMap>;
  decodeUnits(
    async: boolean,
    offsets: Float64Array,
    splitFiles: (NativeDwarf | null)[],
    detail: number,
    threads: number,
    budgetBytes: number,
  ): Outcome<NativeUnit[]>;
}

export interface NativePublics {
  starts: Float64Array;
  /** The end of the piece of an object file that each lies in. */
  limits: Float64Array;
  isData: Uint8Array;
  /** Each ends in NUL. */
  names: Uint8Array;
}

export interface NativePdb extends NativeHandle {
  mapUnits(async: boolean): Outcome<NativeUnitMap>;
  decodeUnits(async: boolean, modules: Float64Array, budgetBytes: number): Outcome<NativeUnit[]>;
  readPublics(async: boolean): Outcome<NativePublics>;
}

export interface NativeGsymWriter {
  add(
    async: boolean,
    table: Uint8Array,
    starts: Float64Array,
    ends: Float64Array,
    names: string[],
  ): Outcome<void>;
  finish(async: boolean): Outcome<Uint8Array>;
  close(): void;
}

export interface Addon {
  llvmVersion: string;
  Dwarf: new (spec: NativeDwarfSpec) => NativeDwarf;
  Pdb: new (spec: Extent & { input: number | Uint8Array }) => NativePdb;
  GsymWriter: new (imageBase: bigint, uuid: Uint8Array) => NativeGsymWriter;
  decompress(
    async: boolean,
    kind: 'xz' | 'zstd',
    bytes: Uint8Array,
    limit: number,
  ): Outcome<Uint8Array | null>;
  demangle(async: boolean, names: string[], threads: number): Outcome<(string | null)[]>;
}
