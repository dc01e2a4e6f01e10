// The ways in which a source comes by a module: by path, from bytes, or by build ID.

import type { BigIntStats } from 'node:fs';
import { basename } from 'node:path';
import { SymlightError } from '../core/errors.js';
import { identityOf, stat } from '../core/fs.js';
import { Input } from '../core/input.js';
import type { Resources } from '../core/resources.js';
import type { ModuleInfo } from '../core/results.js';
import { attempt, type Task } from '../core/task.js';
import type { Binary } from '../formats/binary.js';
import { openBinary, openPath } from '../formats/registry.js';
import { findByBuildId } from '../locate/by-build-id.js';
import type { Call } from './call.js';
import type { Module } from './module.js';

/** Files in /proc never look changed, so what was read from one is trusted for this long. */
export const LIVE_FILE_MS = 1000;

/** A log that a JIT appends to stays current for as long as it is the same file. */
export function isSameLog(module: Module, stats: BigIntStats): boolean | undefined {
  const opened = module.binary.grows && module.binary.input.file?.stats;
  return opened ? opened.dev === stats.dev && opened.ino === stats.ino : undefined;
}

/** The module for the file that is at `path` now. */
export function* moduleAt(path: string, call: Call, liveFileMs = LIVE_FILE_MS): Task<Module> {
  const stats = yield* stat(path);
  const { backend } = call.modules.environment;
  const request = {
    key: path,
    identity: stats.size === 0n ? 'live' : identityOf(stats),
    isCurrent: (module: Module, ageMs: number) =>
      stats.size === 0n && ageMs > liveFileMs ? false : isSameLog(module, stats),
    open: (resources: Resources) => openPath(path, backend, resources),
  };
  return yield* call.modules.get(request, call.resources);
}

export function moduleOfBytes(bytes: Uint8Array, call: Call): Task<Module> {
  const open = () => openBinary(Input.ofBytes(bytes), call.modules.environment.backend);
  return call.modules.get({ key: bytes, open }, call.resources);
}

export function buildIdKey(buildId: string): string {
  return `\0build ${buildId}`;
}

/** The file at `path` if it is of that build, or else one found by build ID. Null is reported. */
export function* findModule({ path, buildId }: ModuleInfo, call: Call): Task<Module | null> {
  const { environment } = call.modules;
  const named = path === null || path.startsWith('[') ? null : yield* attempt(moduleAt(path, call));
  const isOpen = named !== null && !(named instanceof SymlightError);
  if (isOpen && (buildId === null || named.binary.buildId === buildId)) return named;

  if (buildId !== null) {
    const name = path === null ? null : basename(path);
    function* open(resources: Resources): Task<Binary> {
      const found = yield* findByBuildId(
        { buildId: buildId as string, name },
        { ...environment, resources },
      );
      if (!found) throw new SymlightError('not-found', path, 'no such build');
      return found;
    }
    const found = yield* attempt(
      call.modules.get({ key: buildIdKey(buildId), open }, call.resources),
    );
    if (!(found instanceof SymlightError)) return found;
  }
  const problems = [
    isOpen && `the file there is of another build (${named.binary.buildId ?? 'with no ID'})`,
    named instanceof SymlightError && named.cause.message,
    buildId !== null && `no file with build ID ${buildId} was found`,
  ];
  const problem = problems.filter(Boolean).join(', and ') || 'it has no file';
  environment.diagnose(
    'module-unavailable',
    path,
    problem,
    'Put its binary or debug file in a folder named by debugDirs (--debug-dir).',
  );
  return null;
}
