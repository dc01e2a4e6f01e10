import type { Input } from '../core/input.js';
import type { Task } from '../core/task.js';
import type { Binary, Format } from './binary.js';
import { elf } from './elf/binary.js';
import { kallsyms } from './kallsyms/binary.js';

const FORMATS: Record<string, Format> = { ELF: elf, kallsyms };

const HEAD_BYTES = 4096;

/** Files that people mistake for a binary, by their first bytes. */
const FOREIGN: [RegExp, string][] = [
  [/^#!/, 'a script; name the program that runs it'],
  [/^!<(arch|thin)>\n/, 'a static library; name one of its objects, or the linked program'],
  [/^(.\x8b|\xfd7zXZ|\x28\xb5\x2f\xfd|BZh)/s, 'compressed; unpack it first'],
];

/** Tells the format from the content, and reads the headers. */
export function* openBinary(input: Input): Task<Binary> {
  if (input.size === 0) throw input.error('empty-file', 'the file is empty');
  const head = yield* input.readUpTo(0, HEAD_BYTES);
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
