import { writeSync } from 'node:fs';
import { systemCode } from '../core/errors.js';

const FLUSH_BYTES = 2 ** 18;
const HEX = Buffer.from('0123456789abcdef');

/** Whoever read standard output has gone, as `head` does. It is no failure. */
export class OutputClosed extends Error {}

/** Writes to standard output, and blocks until all of it is taken. */
export function print(data: string | Uint8Array): void {
  const bytes = typeof data === 'string' ? Buffer.from(data) : data;
  for (let written = 0; written < bytes.length; ) {
    try {
      written += writeSync(1, bytes, written);
    } catch (error) {
      const code = systemCode(error);
      if (code === 'EPIPE' || code === 'ECONNRESET' || code === 'EOF') throw new OutputClosed();
      if (code !== 'EAGAIN')
        throw new Error(`cannot write the output: ${(error as Error).message}`);
      // Another process can have made the pipe non-blocking, and there is no poll to wait with.
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 1);
    }
  }
}

/** Builds large output from bytes, without a string for each line. */
export class Output {
  readonly #buffer = Buffer.allocUnsafeSlow(FLUSH_BYTES);
  #length = 0;

  bytes(bytes: Uint8Array): void {
    const { length } = bytes;
    if (length > FLUSH_BYTES - this.#length) {
      this.flush();
    }
    if (length > FLUSH_BYTES) {
      print(bytes);
      return;
    }
    this.#buffer.set(bytes, this.#length);
    this.#length += length;
  }

  byte(value: number): void {
    this.#reserve(1);
    this.#buffer[this.#length++] = value;
  }

  decimal(value: number): void {
    let digits = 1;
    for (let limit = 10; value >= limit; limit *= 10) digits++;
    this.#reserve(digits);
    this.#length += digits;
    for (let at = this.#length - 1, rest = value; digits-- > 0; at--) {
      const next = Math.floor(rest / 10);
      this.#buffer[at] = 0x30 + rest - next * 10;
      rest = next;
    }
  }

  /** Writes a 64-bit number as `0x…`, and returns how many characters that took. */
  hex(high: number, low: number, leastDigits = 1): number {
    const bits = high === 0 ? 32 - Math.clz32(low) : 64 - Math.clz32(high);
    const digits = Math.max(leastDigits, (bits + 3) >> 2);
    this.#reserve(digits + 2);
    this.#buffer[this.#length++] = 0x30;
    this.#buffer[this.#length++] = 0x78;
    for (let digit = digits - 1; digit >= 0; digit--) {
      this.#buffer[this.#length++] = HEX[((digit >= 8 ? high : low) >>> ((digit & 7) * 4)) & 15];
    }
    return digits + 2;
  }

  flush(): void {
    const length = this.#length;
    this.#length = 0;
    print(this.#buffer.subarray(0, length));
  }

  #reserve(length: number): void {
    if (length > FLUSH_BYTES - this.#length) this.flush();
  }
}

const ARENA_BYTES = 2 ** 20;

/** Encodes each string of a table once, when it is first used. */
export class EncodedStrings {
  readonly #strings: readonly string[];
  readonly #render: (text: string) => string;
  readonly #encoded: (Uint8Array | null)[];
  #arena = Buffer.alloc(0);
  #used = 0;

  constructor(strings: readonly string[], render: (text: string) => string) {
    this.#strings = strings;
    this.#render = render;
    this.#encoded = new Array(strings.length).fill(null);
  }

  get(index: number): Uint8Array {
    return this.#encoded[index] ?? this.#encode(index);
  }

  #encode(index: number): Uint8Array {
    const text = this.#render(this.#strings[index]);
    if (this.#used + text.length * 3 > this.#arena.length) {
      this.#arena = Buffer.allocUnsafeSlow(
        text.length * 3 + Math.min(ARENA_BYTES, this.#strings.length * 64),
      );
      this.#used = 0;
    }
    const bytes = new Uint8Array(
      this.#arena.buffer,
      this.#used,
      this.#arena.write(text, this.#used),
    );
    this.#used += bytes.length;
    this.#encoded[index] = bytes;
    return bytes;
  }
}

/** Of the same kind as EncodedStrings gives, so that Output sees only one. */
export function encode(text: string): Uint8Array {
  return new Uint8Array(Buffer.from(text));
}
