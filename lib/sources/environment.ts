import { resolve } from 'node:path';
import { type Diagnostic, diagnoseOnce } from '../core/diagnostics.js';
import { type Check, isArrayOf, isFunction, isInteger, isPath, toPath } from '../core/options.js';
import { createPathMapper, type PathMap, type PathMapper } from '../core/path-map.js';
import { Backend } from '../llvm/backend.js';
import { DEFAULT_MAX_CACHE_BYTES, DiskCache } from '../locate/cache/disk-cache.js';
import { FolderIndex } from '../locate/folder-index.js';
import type { Places } from '../locate/search.js';
import {
  isStringRecord,
  isSymbolServer,
  type SymbolServer,
  toServer,
} from '../locate/servers/server.js';

export interface SymbolizerOptions {
  /** Folders of debug files, binaries or symbol stores, searched before /usr/lib/debug. */
  debugDirs?: readonly (string | URL)[];
  /** Asked, in order, for what is not found locally. Without any, the network is never used. */
  symbolServers?: readonly (string | URL | SymbolServer)[];
  /** Keeps decoded tables and downloads for later processes. Without it, nothing is kept. */
  cacheDir?: string | URL;
  /** The least recently used entries of `cacheDir` go once it holds more. Default: 8 GiB. */
  maxCacheBytes?: number;
  /** The largest file to download. Default: 4 GiB. */
  maxDownloadBytes?: number;
  /** How long a server may be silent. Default: 30,000. */
  downloadTimeoutMs?: number;
  /** Replaces the start of source paths in every answer. */
  pathMap?: PathMap;
  /** Told once of each thing that makes answers poorer. The library itself never prints. */
  onDiagnostic?: (diagnostic: Diagnostic) => void;
  /** The most threads that decoding one file may use. Default: the CPUs at hand, up to 8. */
  threads?: number;
}

export const SYMBOLIZER_CHECKS: Record<keyof SymbolizerOptions, Check> = {
  debugDirs: isArrayOf(isPath),
  symbolServers: isArrayOf(isSymbolServer),
  cacheDir: isPath,
  maxCacheBytes: isInteger(1),
  maxDownloadBytes: isInteger(1),
  downloadTimeoutMs: isInteger(1, 2 ** 31 - 1),
  pathMap: isStringRecord,
  onDiagnostic: isFunction,
  threads: isInteger(1, 256),
};

/** What all the modules of one Symbolizer share. */
export interface Environment extends Places {
  cache: DiskCache | null;
  mapPath: PathMapper;
}

export function createEnvironment(options: SymbolizerOptions): Environment {
  const { cacheDir, maxCacheBytes = DEFAULT_MAX_CACHE_BYTES, symbolServers = [] } = options;
  const backend = new Backend(options.threads);
  const diagnose = diagnoseOnce(options.onDiagnostic);
  const cache =
    cacheDir === undefined
      ? null
      : new DiskCache(resolve(toPath(cacheDir)), maxCacheBytes, diagnose);
  const limits = {
    timeoutMs: options.downloadTimeoutMs ?? 30_000,
    maxBytes: options.maxDownloadBytes ?? 2 ** 32,
    maxCacheBytes,
  };
  const loadDownloader = () =>
    (require('../locate/servers/downloader.js') as typeof import('../locate/servers/downloader.js'))
      .Downloader;
  return {
    backend,
    diagnose,
    cache,
    debugDirs: (options.debugDirs ?? []).map(toPath),
    folders: new FolderIndex(backend),
    downloader:
      symbolServers.length === 0
        ? null
        : new (loadDownloader())(symbolServers.map(toServer), cache, limits),
    mapPath: createPathMapper(options.pathMap),
  };
}
