import { basename, dirname, join } from 'node:path';
import type { Diagnose } from '../core/diagnostics.js';
import { SymlightError } from '../core/errors.js';
import { realPath } from '../core/fs.js';
import { Input } from '../core/input.js';
import type { Resources } from '../core/resources.js';
import { attempt, type Task } from '../core/task.js';
import type { Binary } from '../formats/binary.js';
import { openBinary } from '../formats/registry.js';
import { crc32Of } from './crc.js';

const SYSTEM_DEBUG_DIR = '/usr/lib/debug';

export interface Search {
  /** Searched before the system's own folder. */
  debugDirs: readonly string[];
  diagnose: Diagnose;
  /** Takes over the files that are opened. */
  resources: Resources;
}

/** Where GDB looks, and directly in each debug folder too. */
function* candidatesFor(binary: Binary, debugDirs: readonly string[]): Task<Set<string>> {
  const { buildId, debugLink, input } = binary;
  const folders = [...debugDirs, SYSTEM_DEBUG_DIR];
  const paths = new Set<string>();
  for (const folder of buildId ? folders : []) {
    paths.add(join(folder, '.build-id', `${buildId?.slice(0, 2)}/${buildId?.slice(2)}.debug`));
  }
  const own = input.path === null ? null : yield* realPath(input.path);
  const names = debugLink ? [basename(debugLink.name)] : [];
  if (own !== null && buildId) names.push(`${basename(own)}.debug`, basename(own));
  for (const name of names) {
    if (own !== null) paths.add(join(dirname(own), name)).add(join(dirname(own), '.debug', name));
    for (const folder of folders) {
      if (own !== null) paths.add(join(folder, dirname(own), name));
      paths.add(join(folder, name));
    }
  }
  if (own !== null) paths.delete(own);
  return paths;
}

/** Null where `candidate` provably belongs to `binary`; otherwise why it does not. */
function* findMismatch(binary: Binary, candidate: Binary): Task<string | null> {
  if (binary.buildId && candidate.buildId) {
    if (binary.buildId === candidate.buildId) return null;
    return `its build ID is ${candidate.buildId}, not ${binary.buildId}`;
  }
  if (!binary.debugLink) return 'it has no build ID';
  const crc = yield* crc32Of(candidate.input);
  return crc === binary.debugLink.crc ? null : 'its checksum is not the one in the debug link';
}

function* tryCandidate(path: string, binary: Binary, search: Search): Task<Binary | null> {
  const input = search.resources.add(yield* Input.open(path));
  let mismatch: string | null = 'it cannot be read';
  try {
    const candidate = yield* openBinary(input);
    mismatch = yield* findMismatch(binary, candidate);
    if (mismatch === null) return candidate;
  } finally {
    if (mismatch !== null) input.close();
  }
  search.diagnose(
    'debug-file-mismatch',
    path,
    `skipped, since it is not from the build of ${binary.input.path ?? 'the file'}: ${mismatch}`,
    'Replace it with the debug file of that build.',
  );
  return null;
}

/** The separate file with the most to say about `binary`, proven by build ID or checksum. */
export function* findDebugFile(binary: Binary, search: Search): Task<Binary | null> {
  if (binary.debugInfo || (!binary.buildId && !binary.debugLink)) return null;
  let symbolsOnly: Binary | null = null;
  for (const path of yield* candidatesFor(binary, search.debugDirs)) {
    const found = yield* attempt(tryCandidate(path, binary, search));
    if (found instanceof SymlightError) {
      if (found.code === 'not-found' || found.code === 'not-a-file') continue;
      const problem = `skipped as a debug file: ${found.cause.message}`;
      search.diagnose('debug-file-unusable', path, problem, 'Replace it, or make it readable.');
    } else if (found?.debugInfo) {
      symbolsOnly?.input.close();
      return found;
    } else if (found?.hasAllSymbols && !symbolsOnly) {
      symbolsOnly = found;
    } else {
      found?.input.close();
    }
  }
  if (binary.debugLink && !symbolsOnly) {
    search.diagnose(
      'debug-file-missing',
      binary.input.path,
      `its debug file ${binary.debugLink.name} was not found, so there are no lines`,
      'Install its debug package, or name the folder with debugDirs (--debug-dir).',
    );
  }
  return symbolsOnly;
}
