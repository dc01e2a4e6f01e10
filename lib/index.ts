export type { Address, Addresses } from './core/address.js';
export type { ReturnAddresses } from './core/batch.js';
export type { Diagnostic, DiagnosticCode } from './core/diagnostics.js';
export { type ErrorCode, SymlightError } from './core/errors.js';
export type { PathMap } from './core/path-map.js';
export type {
  Frame,
  MissReason,
  ModuleInfo,
  SymbolizeColumns,
  SymbolizeResult,
  SymbolMatch,
} from './core/results.js';
export type { BinaryKind, DebugInfoKind, FormatName } from './formats/binary.js';
export type { FileInfo } from './inspect/info.js';
export type { LineMatch } from './inspect/lines.js';
export type { SymbolInfo, SymbolKind } from './inspect/symbols.js';
export type { IsolationLimits } from './llvm/isolation/decoder-process.js';
export { type BackendStatus, backendStatus } from './llvm/loader.js';
export type { SymbolServer } from './locate/servers/server.js';
export type { StoreLayout } from './locate/stores.js';
export type { NormalizedAddress, NormalizedAddresses } from './normalize/format.js';
export type {
  AbortOptions,
  FrameOptions,
  NormalizeOptions,
  ProgressOptions,
  SymbolizeOptions,
} from './options.js';
export type { SymbolizerOptions } from './sources/environment.js';
export type { FileSource } from './sources/file.js';
export type { AddressKind } from './sources/handler.js';
export type { KernelSource } from './sources/kernel/kernel.js';
export type { LoadedModule, ModulesSource } from './sources/modules.js';
export type { ProcessSource } from './sources/process/source.js';
export type { Source } from './sources/source.js';
export type { SubpathOptions } from './subpath.js';
export { Symbolizer } from './symbolizer.js';
