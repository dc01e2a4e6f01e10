import type { Task } from '../core/task.js';
import type { Ranges, UnitMap, UnitSource } from '../core/unit-cache.js';
import { UnitTable } from '../core/unit-table.js';
import { Dwarf, type DwarfLayout, type NativeUnit } from '../llvm/dwarf.js';
import type { DecodeContext } from './binary.js';

/** Past this many, more reports about one file tell nobody anything. */
const MAX_DAMAGE_REPORTS = 5;

class DwarfUnits implements UnitSource {
  readonly unlistedCode: Ranges;
  readonly #dwarf: Dwarf;
  readonly #path: string | null;
  readonly #context: DecodeContext;
  readonly #damaged = new Set<number>();

  constructor(dwarf: Dwarf, layout: DwarfLayout, context: DecodeContext) {
    this.unlistedCode = layout.code;
    this.#dwarf = dwarf;
    this.#path = layout.input.path;
    this.#context = context;
  }

  get memoryBytes(): number {
    return this.#dwarf.memoryBytes;
  }

  *map(complete: boolean): Task<UnitMap> {
    const map = yield* this.#dwarf.mapUnits(complete);
    for (const { offset, reason } of map.damage) this.#reportDamage(offset, reason);
    return map;
  }

  *decode(offsets: number[], detail: number): Task<UnitTable[]> {
    const units = yield* this.#dwarf.decodeUnits(offsets, detail);
    return units.map((unit, index) => this.#toTable(unit, offsets[index]));
  }

  #toTable({ table, damage }: NativeUnit, offset: number): UnitTable {
    if (table) return new UnitTable(table);
    this.#reportDamage(offset, damage ?? '');
    return UnitTable.empty();
  }

  #reportDamage(offset: number, reason: string): void {
    if (this.#damaged.size === MAX_DAMAGE_REPORTS || this.#damaged.has(offset)) return;
    this.#damaged.add(offset);
    this.#context.diagnose(
      'damaged-debug-info',
      this.#path,
      `the DWARF unit at 0x${offset.toString(16)} cannot be read (${reason}), so its code has no lines`,
      'Rebuild the file, or fetch it again.',
    );
  }
}

/** The DWARF of any container. Null, with a diagnostic, where there is no addon to decode it. */
export function openDwarf(layout: DwarfLayout, context: DecodeContext): UnitSource | null {
  const loaded = context.backend.load();
  if (!loaded.addon) {
    const problem = `files, lines and inlined frames are missing, because ${loaded.problem}`;
    context.diagnose('addon-unavailable', null, problem, loaded.remedy);
    return null;
  }
  const dwarf = context.resources.add(new Dwarf(loaded.addon, context.backend.threads, layout));
  return new DwarfUnits(dwarf, layout, context);
}
