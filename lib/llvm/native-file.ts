import { SymlightError } from '../core/errors.js';
import type { Input } from '../core/input.js';
import type { Task } from '../core/task.js';
import type { NativeHandle, Outcome } from './addon.js';
import { callAddon } from './backend.js';

/** Tables come back in pieces of about this size, so that copying one holds up nothing. */
export const PIECE_BYTES = 3 * 2 ** 20;

/** A file that is open in the addon. */
export class NativeFile<Native extends NativeHandle> {
  readonly native: Native;
  readonly #input: Input;

  /** `create` gets a descriptor, or bytes. Either way the file starts at `input.start`. */
  constructor(input: Input, create: (source: number | Uint8Array) => Native) {
    const source = input.file?.descriptor ?? (input.backing as Buffer);
    this.#input = input;
    try {
      this.native = create(source);
    } catch (error) {
      throw input.error('io-error', (error as Error).message);
    }
  }

  get memoryBytes(): number {
    return this.native.residentBytes() + (this.#input.file ? 0 : this.#input.size);
  }

  close(): void {
    this.native.close();
  }

  /** Makes a call that reads the file, and makes sure that it read one version of it. */
  protected *read<T>(call: (async: boolean) => Outcome<T>): Task<T> {
    let result: T | SymlightError;
    try {
      result = yield* callAddon(call);
    } catch (error) {
      if (error instanceof SymlightError) throw error;
      result = new SymlightError(
        'malformed-file',
        this.#input.path,
        (error as Error).message,
        error as Error,
      );
    }
    yield* this.#input.requireUnchanged();
    if (result instanceof SymlightError) throw result;
    return result;
  }
}
