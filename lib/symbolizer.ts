import { type Addresses, toAddressArray } from './core/address.js';
import { Batch } from './core/batch.js';
import { diagnoseOnce } from './core/diagnostics.js';
import { SymlightError } from './core/errors.js';
import { checkOptions, isOneOf, toPath } from './core/options.js';
import { Resources } from './core/resources.js';
import { type SymbolizeColumns, type SymbolizeResult, toResults } from './core/results.js';
import type { Demangler } from './core/string-pool.js';
import { runAsync, runSync, type Task } from './core/task.js';
import { createDemangler } from './formats/mangling/demangler.js';
import { describeModule, type FileInfo } from './inspect/info.js';
import { Backend } from './llvm/backend.js';
import {
  ABORT_CHECKS,
  type AbortOptions,
  SYMBOLIZE_CHECKS,
  SYMBOLIZER_CHECKS,
  type SymbolizeOptions,
  type SymbolizerOptions,
} from './options.js';
import type { Call } from './sources/call.js';
import { type FileSource, openFileSource } from './sources/file.js';
import { closedError, ModuleCache } from './sources/module-cache.js';
import { checkSource, resolveSource, type Source } from './sources/source.js';

/**
 * Turns addresses into frames. It owns every cache, so keep one for as long as you symbolize, and
 * pass addresses in batches: a call's fixed cost is that of some hundred warm addresses.
 */
export class Symbolizer {
  readonly #modules: ModuleCache;
  readonly #demangler: Demangler;
  #isClosed = false;

  constructor(options: SymbolizerOptions = {}) {
    checkOptions(options, 'options', SYMBOLIZER_CHECKS);
    const backend = new Backend(options.threads);
    this.#demangler = createDemangler(backend);
    this.#modules = new ModuleCache({
      backend,
      diagnose: diagnoseOnce(options.onDiagnostic),
      debugDirs: (options.debugDirs ?? []).map(toPath),
    });
  }

  /**
   * One result for each address, in order. A miss has no frames and a `reason`, and never fails
   * the batch. Decoding runs off the event loop, and concurrent calls share it.
   */
  async symbolize(
    source: Source,
    addresses: Addresses,
    options: SymbolizeOptions = {},
  ): Promise<SymbolizeResult[]> {
    return runAsync(resultsOf(this.#columns(source, addresses, options)), options.signal);
  }

  /** As `symbolize`, but it blocks. For exit handlers and scripts. */
  symbolizeSync(
    source: Source,
    addresses: Addresses,
    options: SymbolizeOptions = {},
  ): SymbolizeResult[] {
    const task = resultsOf(this.#columns(source, addresses, options));
    options.signal?.throwIfAborted();
    return runSync(task);
  }

  /** The answer of `symbolize` as typed arrays and a string table, with no object for a frame. */
  async symbolizeColumns(
    source: Source,
    addresses: Addresses,
    options: SymbolizeOptions = {},
  ): Promise<SymbolizeColumns> {
    return runAsync(this.#columns(source, addresses, options), options.signal);
  }

  /** What a file is, and which debug file belongs to it. Reads only headers. */
  async info(source: FileSource, options: AbortOptions = {}): Promise<FileInfo> {
    checkOptions(options, 'options', ABORT_CHECKS);
    checkSource(source);
    isOneOf('file')(source.kind, 'source.kind');
    const task = this.#call(function* (call) {
      return yield* describeModule(yield* openFileSource(source, call));
    });
    return runAsync(task, options.signal);
  }

  /** Frees every cache and file. Calls under way finish or reject with `closed`; later ones reject. */
  close(): void {
    this.#isClosed = true;
    this.#modules.close();
  }

  [Symbol.dispose](): void {
    this.close();
  }

  #columns(
    source: Source,
    addresses: Addresses,
    options: SymbolizeOptions,
  ): Task<SymbolizeColumns> {
    checkOptions(options, 'options', SYMBOLIZE_CHECKS);
    const { demangle = true, lines = true, inlines = true } = options;
    const { addressKind = 'virtual', returnAddresses = 'none' } = options;
    checkSource(source, addressKind);
    const copy = toAddressArray(addresses);
    const demangler = demangle ? this.#demangler : null;
    return this.#call(function* (call) {
      const batch = new Batch(copy, { lines, inlines, returnAddresses, demangler });
      yield* resolveSource(source, addressKind, batch, call);
      return batch.finish();
    });
  }

  /** Runs `work`, and once more if a file changed under it. */
  *#call<T>(work: (call: Call) => Task<T>): Task<T> {
    for (let isRetry = false; ; isRetry = true) {
      if (this.#isClosed) throw closedError();
      const resources = new Resources();
      try {
        return yield* work({ modules: this.#modules, resources });
      } catch (error) {
        if (isRetry || !(error instanceof SymlightError) || error.code !== 'file-changed')
          throw error;
      } finally {
        resources.close();
      }
    }
  }
}

function* resultsOf(columns: Task<SymbolizeColumns>): Task<SymbolizeResult[]> {
  return yield* toResults(yield* columns);
}
