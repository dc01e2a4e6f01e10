// What every search for a file shares: where to look, and how a candidate is tried.

import { join } from 'node:path';
import type { Diagnose } from '../core/diagnostics.js';
import { SymlightError } from '../core/errors.js';
import { Resources } from '../core/resources.js';
import { attempt, type Task } from '../core/task.js';
import type { Binary } from '../formats/binary.js';
import { openPath } from '../formats/registry.js';
import type { Backend } from '../llvm/backend.js';

export const SYSTEM_DEBUG_DIR = '/usr/lib/debug';

export interface Search {
  backend: Backend;
  /** Searched before the system's own folder. */
  debugDirs: readonly string[];
  diagnose: Diagnose;
  /** Takes over the files that are kept. */
  resources: Resources;
}

/** Where a process has a binary: `root` leads into its file system, and `path` is its own. */
export interface Home {
  root: string;
  path: string;
}

export function buildIdPaths(
  buildId: string,
  folders: readonly string[],
  suffix = '.debug',
): string[] {
  return folders.map((folder) =>
    join(folder, '.build-id', buildId.slice(0, 2), buildId.slice(2) + suffix),
  );
}

export interface Wanted {
  /** Names the module in a diagnostic. */
  label: string;
  /** Null where `candidate` provably belongs to the module; otherwise why it does not. */
  findMismatch(candidate: Binary): Task<string | null>;
}

function* tryCandidate(
  path: string,
  wanted: Wanted,
  search: Search,
  files: Resources,
): Task<Binary | null> {
  const candidate = yield* openPath(path, search.backend, files);
  const mismatch = yield* wanted.findMismatch(candidate);
  if (mismatch === null) return candidate;
  search.diagnose(
    'debug-file-mismatch',
    path,
    `skipped, since it is not from the build of ${wanted.label}: ${mismatch}`,
    'Replace it with the debug file of that build.',
  );
  return null;
}

/** The first of `paths` that belongs and has lines; failing that, the one with the most symbols. */
export function* findBest(
  paths: Iterable<string>,
  wanted: Wanted,
  search: Search,
): Task<Binary | null> {
  let best: { binary: Binary; files: Resources } | null = null;
  for (const path of new Set(paths)) {
    const files = search.resources.add(new Resources());
    const found = yield* attempt(tryCandidate(path, wanted, search, files));
    if (found instanceof SymlightError) {
      if (found.code !== 'not-found' && found.code !== 'not-a-file') {
        search.diagnose(
          'debug-file-unusable',
          path,
          `skipped as a debug file: ${found.cause.message}`,
          'Replace it, or make it readable.',
        );
      }
    } else if (
      found &&
      (!best || found.debugInfo || (found.hasAllSymbols && !best.binary.hasAllSymbols))
    ) {
      best?.files.close();
      best = { binary: found, files };
      if (found.debugInfo) break;
      continue;
    }
    files.close();
  }
  return best?.binary ?? null;
}
