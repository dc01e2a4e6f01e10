import { Input } from '../core/input.js';
import type { Resources } from '../core/resources.js';
import type { Task } from '../core/task.js';
import type { Backend } from '../llvm/backend.js';
import type { Binary, Format } from './binary.js';
import { compressionOf, decompress } from './compressed.js';
import { elf } from './elf/binary.js';
import { jitdump } from './jit/jitdump.js';
import { perfMap } from './jit/perf-map.js';
import { kallsyms } from './kallsyms/binary.js';

/** Tried in this order: text formats last, and of those the strictest first. */
const FORMATS: Record<string, Format> = { ELF: elf, jitdump, kallsyms, 'perf map': perfMap };

const HEAD_BYTES = 4096;

/** Files that people mistake for a binary, by their first bytes. */
const FOREIGN: [RegExp, string][] = [
  [/^#!/, 'a script; name the program that runs it'],
  [/^!<(arch|thin)>\n/, 'a static library; name one of its objects, or the linked program'],
  [/^BZh/, 'compressed with bzip2; unpack it first'],
];

/** Tells the format from the content, and reads the headers. A compressed file is inflated. */
export function* openBinary(input: Input, backend: Backend, { inflate = true } = {}): Task<Binary> {
  if (input.size === 0) throw input.error('empty-file', 'the file is empty');
  const head = yield* input.readUpTo(0, HEAD_BYTES);
  const compression = inflate ? compressionOf(head) : null;
  if (compression)
    return yield* openBinary(yield* decompress(input, compression, backend), backend, {
      inflate: false,
    });
  const format = Object.values(FORMATS).find((it) => it.matches(head));
  if (format) return yield* format.open(input, head);
  const start = head.toString('latin1', 0, 16);
  const foreign = FOREIGN.find(([magic]) => magic.test(start));
  const known = Object.keys(FORMATS).join(', ');
  const problem = foreign
    ? `the file is ${foreign[1]}`
    : `unknown format; expected one of ${known}`;
  throw input.error('unknown-format', problem);
}

/** `resources` takes over the file, also where it turns out to be unusable. */
export function* openPath(path: string, backend: Backend, resources: Resources): Task<Binary> {
  return yield* openBinary(resources.add(yield* Input.open(path)), backend);
}
