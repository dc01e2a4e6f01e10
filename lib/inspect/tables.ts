import type { Task } from '../core/task.js';
import { ownerTest } from '../core/unit-cache.js';
import type { UnitTable } from '../core/unit-table.js';
import type { Module } from '../sources/module.js';

/** Decodes all of a module's debug information, and keeps none of it. Returns whether it has any. */
export function* forEachTable(
  module: Module,
  detail: number,
  visit: (table: UnitTable, owns: (offset: number) => boolean, done: number) => Task<void>,
): Task<boolean> {
  const source = yield* module.units();
  if (!source) return false;
  const map = yield* source.map(true);
  const units = [...new Set(map.units)].sort((a, b) => a - b);
  for (let next = 0; next < units.length; ) {
    for (const table of yield* source.decode(units.slice(next, next + 1024), detail)) {
      yield* visit(table, ownerTest(map, units[next++]), next / units.length);
    }
  }
  return true;
}
