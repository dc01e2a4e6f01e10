import type { Batch } from '../core/batch.js';
import type { Task } from '../core/task.js';
import type { Call } from './call.js';
import type { Module } from './module.js';

/** How a file's addresses are counted: as it was linked, from its image base, or in its bytes. */
export type AddressKind = 'virtual' | 'relative' | 'file-offset';

/** What each kind of source can do. */
export interface Handler<Source> {
  check(source: Source): void;
  resolve(source: Source, batch: Batch, call: Call, addressKind: AddressKind): Task<void>;
  /** The modules to parse ahead of time. */
  open(source: Source, call: Call): Task<(Module | null)[]>;
  evict(source: Source, call: Call): void;
}
