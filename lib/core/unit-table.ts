// A unit table describes one piece of debug information, such as a DWARF compilation unit. It is
// plain bytes in the machine's order, as native/table/builder.cc writes them:
//
//   u32 × 6     detail, rows, parts, scopes, strings, string bytes
//   f64 × rows  where each row starts; it holds until the next one
//   f64 × parts where each contiguous part of a function starts; then as many ends
//   i32 × 5     for each row: scope, then a location
//   i32         for each part: its function's scope
//   i32 × 6     for each scope: parent, name, then the location of the call
//   u32         where each string starts, and where the last one ends
//   u8          the strings, UTF-8
//
// A location is file, line, column, discriminator. -1 means no scope, parent, name or file.

import { asBuffer } from './arrays.js';
import { LIMITS } from './limits.js';
import type { StringPool } from './string-pool.js';

/** What a table holds beyond functions, as bits. */
export const Detail = { lines: 1, inlines: 2, full: 3 } as const;

export const HEADER_WORDS = 6;
export const ROW_WORDS = 5;
export const SCOPE_WORDS = 6;

export class UnitTable {
  readonly bytes: Buffer;
  readonly detail: number;
  /** Set where something that it should hold was missing or damaged. It is then never stored. */
  isDegraded = false;
  readonly rowStarts: Float64Array;
  readonly partStarts: Float64Array;
  readonly partEnds: Float64Array;
  /** The whole table; the fields below are indexes into it. */
  readonly words: Int32Array;
  readonly rowsAt: number;
  readonly partScopesAt: number;
  readonly scopesAt: number;
  /** Three numbers for each part, in which the lookup remembers how it named it. */
  readonly partNotes: Int32Array;
  readonly #stringStartsAt: number;
  readonly #textOffset: number;
  /** The pool ID of each string plus 1, or 0 until it is needed. */
  readonly #poolIds: Int32Array;

  constructor(table: Uint8Array) {
    this.bytes = asBuffer(table.byteOffset % 8 === 0 ? table : new Uint8Array(table));
    const { buffer, byteOffset, length } = this.bytes;
    this.words = new Int32Array(buffer, byteOffset, length >>> 2);
    const [detail, rows, parts, scopes, strings] = this.words;
    const doubles = new Float64Array(buffer, byteOffset + HEADER_WORDS * 4, rows + parts * 2);
    this.detail = detail;
    this.rowStarts = doubles.subarray(0, rows);
    this.partStarts = doubles.subarray(rows, rows + parts);
    this.partEnds = doubles.subarray(rows + parts);
    this.rowsAt = HEADER_WORDS + doubles.length * 2;
    this.partScopesAt = this.rowsAt + rows * ROW_WORDS;
    this.scopesAt = this.partScopesAt + parts;
    this.#stringStartsAt = this.scopesAt + scopes * SCOPE_WORDS;
    this.#textOffset = (this.#stringStartsAt + strings + 1) * 4;
    this.#poolIds = new Int32Array(strings);
    this.partNotes = new Int32Array(parts * 3);
  }

  /** What stands in for a damaged unit. */
  static empty(): UnitTable {
    const table = new UnitTable(
      new Uint8Array(Int32Array.of(Detail.full, 0, 0, 0, 0, 0, 0).buffer),
    );
    table.isDegraded = true;
    return table;
  }

  /** For bytes from outside this process: whether a search of them stays inside them, and ends. */
  static isWellFormed(bytes: Uint8Array): boolean {
    if (bytes.byteOffset % 8 !== 0 || bytes.length < HEADER_WORDS * 4) return false;
    const [, rows, parts, scopes, strings, textBytes] = new Uint32Array(
      bytes.buffer,
      bytes.byteOffset,
      HEADER_WORDS,
    );
    const size =
      (HEADER_WORDS + rows * (2 + ROW_WORDS) + parts * 5 + scopes * SCOPE_WORDS + strings + 1) * 4 +
      textBytes;
    if (size !== bytes.length) return false;
    const { words, rowsAt, partScopesAt, scopesAt } = new UnitTable(bytes);
    const isBelow = (index: number, count: number) => (index + 1) >>> 0 <= count;
    for (let at = rowsAt; at < partScopesAt; at += ROW_WORDS) {
      if (!isBelow(words[at], scopes) || !isBelow(words[at + 1], strings)) return false;
    }
    for (let scope = 0, at = scopesAt; scope < scopes; scope++, at += SCOPE_WORDS) {
      if (
        !isBelow(words[at], scope) ||
        !isBelow(words[at + 1], strings) ||
        !isBelow(words[at + 2], strings)
      )
        return false;
    }
    return words.subarray(partScopesAt, scopesAt).every((scope) => scope >= 0 && scope < scopes);
  }

  get memoryBytes(): number {
    return this.bytes.length + this.#poolIds.byteLength + this.partNotes.byteLength + 1024;
  }

  /** The name of the function that a part belongs to. */
  partName(part: number): string | null {
    const name = this.words[this.scopesAt + this.words[this.partScopesAt + part] * SCOPE_WORDS + 1];
    return name < 0 ? null : this.string(name);
  }

  string(index: number): string {
    const start = this.#textOffset + this.words[this.#stringStartsAt + index];
    const end = this.#textOffset + this.words[this.#stringStartsAt + index + 1];
    return this.bytes.toString('utf8', start, Math.min(end, start + LIMITS.nameBytes));
  }

  stringBytes(index: number): Uint8Array {
    const start = this.words[this.#stringStartsAt + index];
    const length = this.words[this.#stringStartsAt + index + 1] - start;
    return new Uint8Array(
      this.bytes.buffer,
      this.bytes.byteOffset + this.#textOffset + start,
      length,
    );
  }

  /** A string's ID in `pool`, which must be the same pool every time. -1 stays -1. */
  poolId(index: number, pool: StringPool): number {
    if (index < 0) return -1;
    if (this.#poolIds[index] === 0) this.#poolIds[index] = pool.intern(this.string(index)) + 1;
    return this.#poolIds[index] - 1;
  }
}
