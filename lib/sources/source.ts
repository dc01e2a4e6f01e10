import type { Batch } from '../core/batch.js';
import { isObject, isOneOf } from '../core/options.js';
import type { Task } from '../core/task.js';
import type { Call } from './call.js';
import { type AddressKind, checkFileSource, type FileSource, resolveInFile } from './file.js';
import { checkKernelSource, type KernelSource, resolveInKernel } from './kernel.js';

/** Whose addresses they are. */
export type Source = FileSource | KernelSource;

const isKind = isOneOf('file', 'kernel');

export function checkSource(source: Source, addressKind: AddressKind = 'virtual'): void {
  isObject(source, 'source');
  isKind(source.kind, 'source.kind');
  if (source.kind === 'file') checkFileSource(source);
  else checkKernelSource(source);
  if (source.kind !== 'file' && addressKind !== 'virtual') {
    throw new TypeError(`addressKind '${addressKind}' applies to a file source only`);
  }
}

export function resolveSource(
  source: Source,
  addressKind: AddressKind,
  batch: Batch,
  call: Call,
): Task<void> {
  return source.kind === 'file'
    ? resolveInFile(source, addressKind, batch, call)
    : resolveInKernel(source, batch, call);
}
