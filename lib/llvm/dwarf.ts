import type { Input } from '../core/input.js';
import type { Task } from '../core/task.js';
import type { Ranges } from '../core/unit-cache.js';
import type {
  Addon,
  DwarfSection,
  NativeDwarf,
  NativeUnit,
  NativeUnitMap,
  RelocationTarget,
} from './addon.js';
import { callAddon } from './backend.js';

export type { DwarfSection, NativeUnit, RelocationTarget };

/** Where a container keeps its DWARF. Offsets count from the start of `input`. */
export interface DwarfLayout {
  input: Input;
  littleEndian: boolean;
  imageBase: bigint;
  code: Ranges;
  sections: Record<string, DwarfSection>;
  relocationTarget?: RelocationTarget;
}

/** Tables come back in pieces of about this size, so that copying one holds up nothing. */
const PIECE_BYTES = 4 * 2 ** 20;

function shifted(section: DwarfSection, by: number): DwarfSection {
  const { offset, relocations } = section;
  return {
    ...section,
    offset: offset + by,
    relocations: relocations && { ...relocations, offset: relocations.offset + by },
  };
}

/** One file's DWARF, open in the addon. */
export class Dwarf {
  readonly #native: NativeDwarf;
  readonly #input: Input;
  readonly #threads: number;

  constructor(addon: Addon, threads: number, layout: DwarfLayout) {
    const { input, code } = layout;
    const sections = Object.entries(layout.sections);
    const source = input.file?.descriptor ?? (input.backing as Buffer);
    this.#input = input;
    this.#threads = threads;
    try {
      this.#native = new addon.Dwarf({
        ...layout,
        input: source,
        code: Float64Array.from({ length: code.starts.length * 2 }, (_, index) =>
          index % 2 === 0 ? code.starts[index >> 1] : code.ends[index >> 1],
        ),
        sections: Object.fromEntries(
          sections.map(([name, it]) => [name, shifted(it, input.start)]),
        ),
      });
    } catch (error) {
      throw input.error('io-error', (error as Error).message);
    }
  }

  get memoryBytes(): number {
    return this.#native.residentBytes() + (this.#input.file ? 0 : this.#input.size);
  }

  mapUnits(complete: boolean): Task<NativeUnitMap> {
    return this.#read(callAddon((async) => this.#native.mapUnits(async, complete, this.#threads)));
  }

  /** Decodes the first of `offsets` and as many more as fit one piece. */
  decodeUnits(offsets: number[], detail: number): Task<NativeUnit[]> {
    const units = Float64Array.from(offsets);
    return this.#read(
      callAddon((async) =>
        this.#native.decodeUnits(async, units, [], detail, this.#threads, PIECE_BYTES),
      ),
    );
  }

  close(): void {
    this.#native.close();
  }

  *#read<T>(call: Task<T>): Task<T> {
    const result = yield* call;
    yield* this.#input.requireUnchanged();
    return result;
  }
}
