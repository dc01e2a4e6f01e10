import { join } from 'node:path';
import { finished, type Task } from '../core/task.js';
import type { Binary } from '../formats/binary.js';
import { buildIdPaths, findBest, type Search, SYSTEM_DEBUG_DIR } from './search.js';

/** The best file for a module of which only the build ID, and perhaps the name, is known. */
export function findByBuildId(
  { buildId, name }: { buildId: string; name: string | null },
  search: Search,
): Task<Binary | null> {
  const folders = [...search.debugDirs, SYSTEM_DEBUG_DIR];
  const names = name === null ? [] : [`${name}.debug`, name];
  const paths = [
    ...buildIdPaths(buildId, folders),
    ...buildIdPaths(buildId, folders, ''),
    ...search.debugDirs.flatMap((folder) => names.map((it) => join(folder, it))),
  ];
  const findMismatch = ({ buildId: own }: Binary) =>
    finished(own === buildId ? null : `its build ID is ${own ?? 'absent'}, not ${buildId}`);
  return findBest(paths, { label: name ?? buildId, findMismatch }, search);
}
