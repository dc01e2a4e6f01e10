import type { Task } from '../core/task.js';
import { ownerTest } from '../core/unit-cache.js';
import type { UnitTable } from '../core/unit-table.js';
import type { Module } from '../sources/module.js';

/** Decodes a module's units, but for those skipped, and keeps none. Returns whether it has any. */
export function* forEachTable(
  module: Module,
  detail: number,
  visit: (table: UnitTable, owns: (offset: number) => boolean, done: number) => Task<void>,
  skipped?: Set<number>,
): Task<boolean> {
  const source = yield* module.units();
  if (!source) return false;
  const map = yield* source.map(true);
  const units = [...new Set(map.units)]
    .filter((it) => !skipped?.has(Math.floor(it)))
    .sort((a, b) => a - b);
  for (let next = 0; next < units.length; ) {
    for (const table of yield* source.decode(units.slice(next, next + 1024), detail)) {
      yield* visit(table, ownerTest(map, units[next++]), next / units.length);
    }
  }
  return true;
}
