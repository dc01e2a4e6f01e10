import type { Batch, Query } from '../core/batch.js';
import type { Diagnose } from '../core/diagnostics.js';
import { SymlightError } from '../core/errors.js';
import { type Resolver, TableResolver } from '../core/resolver.js';
import type { Resources } from '../core/resources.js';
import { Lazy } from '../core/shared.js';
import { SymbolCollector } from '../core/symbol-collector.js';
import type { SymbolTable } from '../core/symbol-table.js';
import { attempt, type Task } from '../core/task.js';
import type { UnitSource } from '../core/unit-cache.js';
import type { Binary, DecodeContext } from '../formats/binary.js';
import type { Backend } from '../llvm/backend.js';
import { findDebugFile } from '../locate/debug-file.js';
import type { Home } from '../locate/search.js';

/** What all the modules of one Symbolizer share. */
export interface Environment {
  backend: Backend;
  diagnose: Diagnose;
  debugDirs: readonly string[];
}

/** A binary, its debug file, and all that has been decoded from the two. */
export class Module {
  readonly binary: Binary;
  readonly debugFile = new Lazy(() => findDebugFile(this.binary, this.home, this.#context));
  /** Where the process that last asked for it has it; its debug file is looked for there. */
  home: Home | null = null;
  readonly #context: Environment & DecodeContext;
  readonly #resolver = new Lazy(() => this.#openResolver());

  constructor(binary: Binary, environment: Environment, resources: Resources) {
    this.binary = binary;
    this.#context = { ...environment, resources };
  }

  get memoryBytes(): number {
    return this.#resolver.peek()?.memoryBytes ?? 0;
  }

  *resolve(query: Query, batch: Batch): Task<void> {
    if (query.slots.length > 0) yield* (yield* this.#resolver.get()).resolve(query, batch);
  }

  /** For a module that is one of many, whose damage must not fail the batch. */
  *resolveOrMiss(query: Query, batch: Batch): Task<void> {
    if ((yield* this.#orDiagnose(this.resolve(query, batch), 'symbols')) === null)
      batch.missAll(query.slots, 'module-unavailable');
  }

  *symbols(): Task<SymbolTable> {
    return yield* (yield* this.#resolver.get()).symbols();
  }

  *units(): Task<UnitSource | null> {
    return yield* (yield* this.#resolver.get()).units();
  }

  *hasAllSymbols(): Task<boolean> {
    return this.binary.hasAllSymbols || (yield* this.debugFile.get())?.hasAllSymbols === true;
  }

  *preload(): Task<void> {
    yield* this.#orDiagnose(this.symbols(), 'symbols');
    const resolver = yield* this.#resolver.get();
    if (resolver.preload) yield* resolver.preload();
  }

  *#openResolver(): Task<Resolver> {
    const debugFile = yield* this.debugFile.get();
    const best = debugFile ?? this.binary;
    if (best.openResolver) return yield* best.openResolver(this.#context);
    return new TableResolver({
      symbols: () => this.#collectSymbols(debugFile),
      units: () => this.#openUnits(best),
      symbolsAreComplete: yield* this.hasAllSymbols(),
    });
  }

  *#collectSymbols(debugFile: Binary | null): Task<SymbolTable> {
    const collector = new SymbolCollector();
    const { binary } = this;
    if (binary.addSymbols) yield* binary.addSymbols(collector, this.#context);
    yield* binary.input.requireUnchanged();
    if (debugFile?.addSymbols) {
      yield* this.#orDiagnose(debugFile.addSymbols(collector, this.#context), 'symbols');
      yield* debugFile.input.requireUnchanged();
    }
    return yield* collector.finish();
  }

  *#openUnits(file: Binary): Task<UnitSource | null> {
    return file.openUnits ? yield* this.#orDiagnose(file.openUnits(this.#context), 'lines') : null;
  }

  /** For what an answer can do without. */
  *#orDiagnose<T>(task: Task<T>, lost: string): Task<T | null> {
    const result = yield* attempt(task);
    if (!(result instanceof SymlightError)) return result;
    if (result.code === 'file-changed') throw result;
    const problem = `its ${lost} cannot be used: ${result.cause.message}`;
    this.#context.diagnose(
      'damaged-debug-info',
      result.path,
      problem,
      'Rebuild the file, or fetch it again.',
    );
    return null;
  }
}
