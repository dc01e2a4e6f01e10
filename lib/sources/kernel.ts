import { type Batch, sortQuery } from '../core/batch.js';
import { checkOptions, isPath, isString, toPath } from '../core/options.js';
import type { Task } from '../core/task.js';
import type { Call } from './call.js';

/** The Linux kernel and its modules. */
export interface KernelSource {
  kind: 'kernel';
  /** /proc/kallsyms unless given. */
  kallsyms?: string | URL;
}

export function checkKernelSource(source: KernelSource): void {
  checkOptions(source, 'source', { kind: isString, kallsyms: isPath });
}

export function* resolveInKernel(source: KernelSource, batch: Batch, call: Call): Task<void> {
  const module = yield* call.modules.ofPath(
    toPath(source.kallsyms ?? '/proc/kallsyms'),
    call.resources,
  );
  if (module.binary.format !== 'kallsyms') {
    throw module.binary.input.error('unknown-format', 'the file is not a kallsyms listing');
  }
  batch.setModuleOfAll({ path: '[kernel]', buildId: null });
  yield* module.resolve(yield* sortQuery(batch.offsetsFrom(module.binary.origin)), batch);
}
