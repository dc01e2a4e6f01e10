import type { Origin } from '../core/address.js';
import type { Diagnose } from '../core/diagnostics.js';
import type { Input } from '../core/input.js';
import type { Resolver } from '../core/resolver.js';
import type { Resources } from '../core/resources.js';
import type { SymbolCollector } from '../core/symbol-collector.js';
import type { Task } from '../core/task.js';
import type { UnitSource } from '../core/unit-cache.js';
import type { Backend } from '../llvm/backend.js';

export type FormatName = 'elf' | 'kallsyms' | 'perf-map' | 'jitdump';

export type BinaryKind = 'executable' | 'shared-library' | 'object' | 'debug-file';

/** A part of a file that is loaded into memory. */
export interface Segment {
  /** From the image base. */
  offset: number;
  size: number;
  fileOffset: number;
  fileSize: number;
  isCode: boolean;
}

/** What a format needs from the module that it is decoded for. */
export interface DecodeContext {
  backend: Backend;
  diagnose: Diagnose;
  /** Closed with the module. */
  resources: Resources;
}

/** A file whose headers have been read. Everything else in it is read on demand. */
export interface Binary {
  readonly format: FormatName;
  readonly kind: BinaryKind;
  readonly input: Input;
  readonly architecture: string | null;
  readonly buildId: string | null;
  /** The image base, from which all offsets count. */
  readonly origin: Origin;
  /** Null where the file cannot say how the running program's file was laid out. */
  readonly segments: Segment[] | null;
  /** The name and checksum of its separate debug file. */
  readonly debugLink: { name: string; crc: number } | null;
  /** The kind of line information that it holds itself. */
  readonly debugInfo: 'dwarf' | null;
  /** Whether its symbols include those that are not exported. */
  readonly hasAllSymbols: boolean;
  /** Set for a log that is still being written, and whose resolver reads on by itself. */
  readonly grows?: boolean;

  /** A format that is decoded into tables has these two. */
  addSymbols?(collector: SymbolCollector, context: DecodeContext): Task<void>;
  openUnits?(context: DecodeContext): Task<UnitSource | null>;
  /** Any other brings its own resolver. */
  openResolver?(context: DecodeContext): Task<Resolver>;
}

/** What is true of a file that holds symbols and nothing of the program itself. */
export const SYMBOL_FILE = {
  kind: 'debug-file',
  architecture: null,
  buildId: null,
  segments: null,
  debugLink: null,
  debugInfo: null,
  hasAllSymbols: true,
} as const;

export interface Format {
  /** Decides from the first few kilobytes. */
  matches(head: Buffer): boolean;
  open(input: Input, head: Buffer): Task<Binary>;
}
