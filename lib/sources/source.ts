import type { Batch } from '../core/batch.js';
import { isObject, isOneOf, toPath } from '../core/options.js';
import type { Task } from '../core/task.js';
import type { Call } from './call.js';
import {
  type AddressKind,
  checkFileSource,
  type FileSource,
  openFileSource,
  resolveInFile,
} from './file.js';
import { checkKernelSource, Kernel, type KernelSource } from './kernel/kernel.js';
import { openKernelFiles, resolveInKernel } from './kernel/source.js';
import type { Module } from './module.js';
import {
  checkModulesSource,
  describeLoaded,
  type ModulesSource,
  moduleKeys,
  resolveInModules,
} from './modules.js';
import { findModule } from './open.js';
import {
  checkProcessSource,
  type ProcessSource,
  pinProcess,
  procOf,
  resolveInProcess,
} from './process/source.js';

/** Whose addresses they are. */
export type Source = FileSource | ModulesSource | ProcessSource | KernelSource;

interface Handler<S> {
  check(source: S): void;
  resolve(source: S, batch: Batch, call: Call, addressKind: AddressKind): Task<void>;
  /** The modules to parse ahead of time. */
  open(source: S, call: Call): Task<(Module | null)[]>;
  evict(source: S, call: Call): void;
}

const HANDLERS: { [Kind in Source['kind']]: Handler<Extract<Source, { kind: Kind }>> } = {
  file: {
    check: checkFileSource,
    resolve: resolveInFile,
    *open(source, call) {
      return [yield* openFileSource(source, call)];
    },
    evict: (source, { modules }) => modules.evict(source.data ?? toPath(source.path)),
  },
  modules: {
    check: checkModulesSource,
    resolve: resolveInModules,
    *open(source, call) {
      const found: (Module | null)[] = [];
      for (const module of source.modules)
        found.push(yield* findModule(describeLoaded(module), call));
      return found;
    },
    evict(source, { modules }) {
      for (const key of moduleKeys(source)) modules.evict(key);
    },
  },
  process: {
    check: checkProcessSource,
    resolve: resolveInProcess,
    open: pinProcess,
    evict: (source, { processes }) => processes.evict(procOf(source)),
  },
  kernel: {
    check: checkKernelSource,
    resolve: resolveInKernel,
    open: openKernelFiles,
    evict: (source, call) => new Kernel(source, call).evict(),
  },
};

export function handlerOf(source: Source): Handler<Source> {
  return HANDLERS[source.kind] as Handler<Source>;
}

/** `kinds` are those that the call at hand takes. */
export function checkSource(source: Source, ...kinds: Source['kind'][]): void {
  isObject(source, 'source');
  isOneOf(...(kinds.length > 0 ? kinds : Object.keys(HANDLERS)))(source.kind, 'source.kind');
  handlerOf(source).check(source);
}
