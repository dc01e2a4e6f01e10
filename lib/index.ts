export type { Address, Addresses } from './core/address.js';
export type { ReturnAddresses } from './core/batch.js';
export type { Diagnostic, DiagnosticCode } from './core/diagnostics.js';
export { type ErrorCode, SymlightError } from './core/errors.js';
export type {
  Frame,
  MissReason,
  ModuleInfo,
  SymbolizeColumns,
  SymbolizeResult,
  SymbolMatch,
} from './core/results.js';
export type { FileInfo } from './inspect/info.js';
export { type BackendStatus, backendStatus } from './llvm/loader.js';
export type { AbortOptions, SymbolizeOptions, SymbolizerOptions } from './options.js';
export type { AddressKind, FileSource } from './sources/file.js';
export type { KernelSource } from './sources/kernel.js';
export type { Source } from './sources/source.js';
export { Symbolizer } from './symbolizer.js';
