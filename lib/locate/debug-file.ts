import { basename, dirname, join } from 'node:path';
import { realPath } from '../core/fs.js';
import type { Task } from '../core/task.js';
import type { Binary } from '../formats/binary.js';
import { crc32Of } from './crc.js';
import { buildIdPaths, findBest, type Home, type Search, SYSTEM_DEBUG_DIR } from './search.js';

/** Where GDB looks, and directly in each debug folder too. */
function candidatesFor(
  { buildId, debugLink }: Binary,
  home: Home | null,
  debugDirs: readonly string[],
): string[] {
  const folders = [
    ...debugDirs,
    ...(home?.root ? [home.root + SYSTEM_DEBUG_DIR] : []),
    SYSTEM_DEBUG_DIR,
  ];
  const paths = buildId ? buildIdPaths(buildId, folders) : [];
  const names = debugLink ? [basename(debugLink.name)] : [];
  if (home && buildId) names.push(`${basename(home.path)}.debug`, basename(home.path));
  const own = home && dirname(home.path);
  for (const name of names) {
    if (own) paths.push(home.root + join(own, name), home.root + join(own, '.debug', name));
    for (const folder of folders)
      paths.push(...(own ? [join(folder, own, name)] : []), join(folder, name));
  }
  return paths.filter((path) => !home || path !== home.root + home.path);
}

function* findMismatch(binary: Binary, candidate: Binary): Task<string | null> {
  if (binary.buildId && candidate.buildId) {
    if (binary.buildId === candidate.buildId) return null;
    return `its build ID is ${candidate.buildId}, not ${binary.buildId}`;
  }
  if (!binary.debugLink) return 'it has no build ID';
  const crc = yield* crc32Of(candidate.input);
  return crc === binary.debugLink.crc ? null : 'its checksum is not the one in the debug link';
}

/** The separate file with the most to say about `binary`, proven by build ID or checksum. */
export function* findDebugFile(
  binary: Binary,
  givenHome: Home | null,
  search: Search,
): Task<Binary | null> {
  if (binary.debugInfo || (!binary.buildId && !binary.debugLink)) return null;
  const { path } = binary.input;
  const home = givenHome ?? (path === null ? null : { root: '', path: yield* realPath(path) });
  const wanted = {
    label: path ?? 'the file',
    findMismatch: (candidate: Binary) => findMismatch(binary, candidate),
  };
  const found = yield* findBest(candidatesFor(binary, home, search.debugDirs), wanted, search);
  if (found?.debugInfo || found?.hasAllSymbols) return found;
  if (binary.debugLink) {
    search.diagnose(
      'debug-file-missing',
      path,
      `its debug file ${binary.debugLink.name} was not found, so there are no lines`,
      'Install its debug package, or name the folder with debugDirs (--debug-dir).',
    );
  }
  return null;
}
