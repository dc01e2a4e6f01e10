// A pack is one file of the disk index. It is written whole and never changed. Version 1, in the
// machine's byte order:
//
//   u32 × 4  magic, version, number of items, CRC-32 of the directory
//   for each item: f64 key, f64 offset, u32 length, u32 CRC-32 of its bytes
//   the items, each aligned to 8 bytes

import type { Input } from '../../core/input.js';
import type { Task } from '../../core/task.js';
import { crc32, crc32InSteps } from '../crc.js';

const MAGIC = 0x58494c53;
const VERSION = 1;
const HEADER_BYTES = 16;
const ITEM_BYTES = 24;

export interface PackItem {
  key: number;
  offset: number;
  length: number;
  crc: number;
}

function views(directory: Uint8Array): [Float64Array, Uint32Array] {
  const { buffer } = directory;
  return [new Float64Array(buffer), new Uint32Array(buffer)];
}

/** The parts of the file, in order. */
export function* encodePack(items: Map<number, Uint8Array>): Task<Uint8Array[]> {
  const directory = new Uint8Array(items.size * ITEM_BYTES);
  const [doubles, words] = views(directory);
  const parts: Uint8Array[] = [];
  let [index, offset] = [0, HEADER_BYTES + directory.length];
  for (const [key, bytes] of items) {
    doubles.set([key, offset], index * 3);
    words.set([bytes.length, yield* crc32InSteps(bytes)], index++ * 6 + 4);
    const padding = new Uint8Array(-bytes.length & 7);
    parts.push(bytes, padding);
    offset += bytes.length + padding.length;
  }
  return [
    new Uint8Array(Uint32Array.of(MAGIC, VERSION, items.size, crc32(directory)).buffer),
    directory,
    ...parts,
  ];
}

/** Throws where the pack is damaged. */
export function* readDirectory(input: Input): Task<PackItem[]> {
  const [magic, version, count, crc] = views(
    new Uint8Array(yield* input.read(0, HEADER_BYTES, 'its header')),
  )[1];
  const isOurs = magic === MAGIC && version === VERSION;
  const directory = new Uint8Array(
    yield* input.read(HEADER_BYTES, isOurs ? count * ITEM_BYTES : 0, 'its directory'),
  );
  if (!isOurs || crc32(directory) !== crc)
    throw input.error('malformed-file', 'the pack is damaged');
  const [doubles, words] = views(directory);
  return Array.from({ length: count }, (_, at) => ({
    key: doubles[at * 3],
    offset: doubles[at * 3 + 1],
    length: words[at * 6 + 4],
    crc: words[at * 6 + 5],
  }));
}

/** Throws where the item is damaged. */
export function* readItem(input: Input, { offset, length, crc }: PackItem): Task<Uint8Array> {
  const bytes = yield* input.read(offset, length, 'its tables');
  if ((yield* crc32InSteps(bytes)) !== crc)
    throw input.error('malformed-file', 'the pack is damaged');
  return bytes;
}
