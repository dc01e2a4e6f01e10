import { rm } from 'node:fs';
import { join } from 'node:path';
import { SymlightError } from '../../core/errors.js';
import { listFolder } from '../../core/fs.js';
import { Input } from '../../core/input.js';
import type { TableStore } from '../../core/table-store.js';
import { attempt, runAsync, type Task } from '../../core/task.js';
import { fsPromises, writeAtomically } from '../../core/write-file.js';
import { type Binary, needsAddon } from '../../formats/binary.js';
import { crc32 } from '../crc.js';
import { type DiskCache, SOURCE_FILE, type Unwritten } from './disk-cache.js';
import { encodePack, type PackItem, readDirectory, readItem } from './pack.js';

const SAMPLE_BYTES = 2 ** 14;
/** With this many packs, the small ones are merged into the next that is written. */
const MAX_PACKS = 12;
const SMALL_PACK_BYTES = 2 ** 22;

/**
 * Names a file by what is in it, so that an index still fits after the file is copied. A build ID
 * alone would not do: a stripped file, its debug file and a dwz'd copy all share one. Where
 * nothing vouches for the content, as in text that can be edited, its time has to match too.
 */
function* keyOf(binary: Binary): Task<string | null> {
  const { input, buildId, debugId, format } = binary;
  const id = buildId ?? debugId?.toLowerCase();
  const isVouchedFor = id !== undefined && needsAddon(binary);
  if (!isVouchedFor && !input.file) return null;
  const head = yield* input.readUpTo(0, SAMPLE_BYTES);
  const tail = yield* input.readUpTo(Math.max(0, input.size - SAMPLE_BYTES), SAMPLE_BYTES);
  const time = isVouchedFor ? '' : `-${input.file?.stats.mtimeNs}`;
  return `${format}-${id?.slice(0, 64) ?? input.file?.stats.ino}-${input.size}-${crc32(tail, crc32(head)).toString(16)}${time}`;
}

interface Pack {
  path: string;
  items: PackItem[];
}

/** What the disk index holds for one file: a folder of packs, to which any process may add. */
export class FileIndex implements TableStore, Unwritten {
  readonly #cache: DiskCache;
  readonly #folder: string;
  readonly #source: string;
  readonly #packs = new Set<Pack>();
  readonly #places = new Map<number, { pack: Pack; item: PackItem }>();
  #pending = new Map<number, Uint8Array>();

  private constructor(cache: DiskCache, key: string, source: string) {
    this.#cache = cache;
    this.#folder = cache.pathOf('index', key);
    this.#source = source;
  }

  static *open(cache: DiskCache, binary: Binary): Task<FileIndex | null> {
    const key = yield* keyOf(binary);
    if (key === null) return null;
    const index = new FileIndex(cache, key, binary.input.path ?? '');
    for (const { name } of yield* listFolder(index.#folder)) {
      if (name.endsWith('.pack')) yield* index.#addPack(join(index.#folder, name));
    }
    if (index.#packs.size > 0) cache.touch(index.#folder);
    return index;
  }

  has(key: number): boolean {
    return this.#pending.has(key) || this.#places.has(key);
  }

  *get(keys: number[]): Task<(Uint8Array | undefined)[]> {
    const found = keys.map((key) => this.#pending.get(key));
    const places = keys.map((key, at) => (found[at] ? undefined : this.#places.get(key)));
    for (const pack of new Set(places.flatMap((it) => it?.pack ?? []))) {
      yield* this.#withPack(pack, function* (input) {
        for (const [at, place] of places.entries())
          if (place?.pack === pack) found[at] = yield* readItem(input, place.item);
      });
    }
    return found;
  }

  put(key: number, bytes: Uint8Array): void {
    this.#pending.set(key, bytes);
    this.#cache.writeLater(this);
  }

  async write(): Promise<void> {
    const items = this.#pending;
    this.#pending = new Map();
    const isSmall = (pack: Pack) =>
      pack.items.reduce((sum, it) => sum + it.length, 0) < SMALL_PACK_BYTES;
    const absorbed =
      this.#packs.size < MAX_PACKS ? [] : [...this.#packs].filter(isSmall).slice(0, MAX_PACKS * 2);
    const keys = absorbed.flatMap((pack) => pack.items.map((it) => it.key));
    for (const [at, bytes] of (await runAsync(this.get(keys))).entries())
      if (bytes) items.set(keys[at], bytes);
    if (items.size === 0) return;

    const parts = await runAsync(encodePack(items));
    const path = join(
      this.#folder,
      `${Date.now().toString(36)}-${Math.random().toString(36).slice(2)}.pack`,
    );
    await fsPromises().mkdir(this.#folder, { recursive: true });
    await writeAtomically(path, parts);
    if (this.#packs.size === 0)
      await writeAtomically(join(this.#folder, SOURCE_FILE), [Buffer.from(this.#source)]);
    for (const pack of absorbed) this.#discard(pack);
    await runAsync(this.#addPack(path));
    await this.#cache.noteWritten(parts.reduce((sum, it) => sum + it.length, 0));
  }

  *#addPack(path: string): Task<void> {
    const pack: Pack = { path, items: [] };
    yield* this.#withPack(pack, function* (input) {
      pack.items = yield* readDirectory(input);
    });
    if (pack.items.length > 0) this.#packs.add(pack);
    for (const item of pack.items) this.#places.set(item.key, { pack, item });
  }

  /** A pack that is damaged or gone is forgotten, so what it held is decoded and stored again. */
  *#withPack(pack: Pack, read: (input: Input) => Task<void>): Task<void> {
    const input = yield* attempt(Input.open(pack.path));
    try {
      const outcome = input instanceof SymlightError ? input : yield* attempt(read(input));
      if (outcome instanceof SymlightError) this.#discard(pack, outcome.code !== 'io-error');
    } finally {
      if (!(input instanceof SymlightError)) input.close();
    }
  }

  #discard(pack: Pack, remove = true): void {
    this.#packs.delete(pack);
    for (const { key } of pack.items)
      if (this.#places.get(key)?.pack === pack) this.#places.delete(key);
    if (remove) rm(pack.path, { force: true }, () => {});
  }
}
