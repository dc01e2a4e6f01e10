import type { ReturnAddresses } from './core/batch.js';
import type { Diagnostic } from './core/diagnostics.js';
import {
  type Check,
  isArrayOf,
  isBoolean,
  isFunction,
  isInteger,
  isOneOf,
  isPath,
  isSignal,
} from './core/options.js';
import type { AddressKind } from './sources/file.js';

export interface SymbolizerOptions {
  /** Folders of separate debug files, searched before /usr/lib/debug. */
  debugDirs?: readonly (string | URL)[];
  /** Told once of each thing that makes answers poorer. The library itself never prints. */
  onDiagnostic?: (diagnostic: Diagnostic) => void;
  /** The most threads that decoding one file may use. Default: the CPUs at hand, up to 8. */
  threads?: number;
}

export interface AbortOptions {
  /** Aborting rejects the call with the signal's reason. What was decoded so far is kept. */
  signal?: AbortSignal;
}

export interface FrameOptions extends AbortOptions {
  /** Default: true. False leaves frames' names as the linker has them. */
  demangle?: boolean;
  /** Default: true. False leaves file, line and column null, and reads no line table. */
  lines?: boolean;
  /** Default: true. False gives only the outermost frame, at the line where it makes its call. */
  inlines?: boolean;
}

export interface NormalizeOptions extends AbortOptions {
  /** Which addresses are return addresses, and so are looked up a byte earlier. Default: 'none'. */
  returnAddresses?: ReturnAddresses;
}

export interface SymbolizeOptions extends FrameOptions, NormalizeOptions {
  /** How the addresses of a file source are counted. Default: 'virtual'. */
  addressKind?: AddressKind;
}

export const SYMBOLIZER_CHECKS: Record<keyof SymbolizerOptions, Check> = {
  debugDirs: isArrayOf(isPath),
  onDiagnostic: isFunction,
  threads: isInteger(1, 256),
};

export const ABORT_CHECKS: Record<keyof AbortOptions, Check> = { signal: isSignal };

export const FRAME_CHECKS: Record<keyof FrameOptions, Check> = {
  ...ABORT_CHECKS,
  demangle: isBoolean,
  lines: isBoolean,
  inlines: isBoolean,
};

export const NORMALIZE_CHECKS: Record<keyof NormalizeOptions, Check> = {
  ...ABORT_CHECKS,
  returnAddresses: isOneOf('none', 'all', 'all-but-first'),
};

export const SYMBOLIZE_CHECKS: Record<keyof SymbolizeOptions, Check> = {
  ...FRAME_CHECKS,
  ...NORMALIZE_CHECKS,
  addressKind: isOneOf('virtual', 'relative', 'file-offset'),
};
