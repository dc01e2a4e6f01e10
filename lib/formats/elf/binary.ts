import type { Input } from '../../core/input.js';
import type { Task } from '../../core/task.js';
import type { Binary, BinaryKind, Format, Segment } from '../binary.js';
import { openDwarf } from '../dwarf.js';
import {
  architectureOf,
  ET_CORE,
  ET_EXEC,
  ET_REL,
  PF_X,
  PT_LOAD,
  SHF_ALLOC,
  SHT_NOBITS,
  SHT_SYMTAB,
} from './constants.js';
import { dwarfLayoutOf, hasDwarf } from './dwarf-layout.js';
import { isPositionIndependentProgram } from './dynamic.js';
import { ElfFile, isCode } from './file.js';
import { readBuildId } from './notes.js';
import { addElfSymbols } from './symbols.js';

function* kindOf(file: ElfFile): Task<BinaryKind> {
  if (file.sections.some((it) => isCode(it) && it.type === SHT_NOBITS)) return 'debug-file';
  if (file.type === ET_REL) return 'object';
  const isProgram = file.type === ET_EXEC || (yield* isPositionIndependentProgram(file));
  return isProgram ? 'executable' : 'shared-library';
}

function segmentsOf(file: ElfFile): Segment[] {
  if (file.type === ET_REL) {
    return file.sections
      .filter((it) => it.flags & SHF_ALLOC && it.type !== SHT_NOBITS)
      .map((it) => ({
        offset: it.start,
        size: it.size,
        fileOffset: it.fileOffset,
        fileSize: it.size,
        isCode: isCode(it),
      }));
  }
  return file.segments
    .filter((it) => it.type === PT_LOAD)
    .map(({ address, size, fileOffset, fileSize, flags }) => {
      return {
        offset: file.origin.offsetOf(address),
        size,
        fileOffset,
        fileSize,
        isCode: (flags & PF_X) !== 0,
      };
    });
}

function* readDebugLink(file: ElfFile): Task<Binary['debugLink']> {
  const section = file.section('.gnu_debuglink');
  if (!section) return null;
  const bytes = yield* file.contents(section);
  const nameEnd = bytes.indexOf(0);
  const crcOffset = (nameEnd + 4) & ~3;
  if (nameEnd <= 0 || crcOffset + 4 > bytes.length) return null;
  const crc = file.reader(bytes, 'its debug link').seek(crcOffset).u32();
  return { name: bytes.toString('utf8', 0, nameEnd), crc };
}

function* open(input: Input, head: Buffer): Task<Binary> {
  const file = yield* ElfFile.read(input, head);
  if (file.type === ET_CORE) {
    throw input.error('unsupported', 'the file is a core dump; name the program that crashed');
  }
  const kind = yield* kindOf(file);
  const debugInfo = hasDwarf(file) ? 'dwarf' : null;
  return {
    format: 'elf',
    kind,
    input,
    architecture: architectureOf(file.machine, file.is64),
    buildId: yield* readBuildId(file),
    origin: file.origin,
    // Taking the code out of a debug file moves every offset in its program headers.
    segments: kind === 'debug-file' ? null : segmentsOf(file),
    debugLink: yield* readDebugLink(file),
    debugInfo,
    hasAllSymbols: file.sections.some((it) => it.type === SHT_SYMTAB),
    addSymbols: (collector) => addElfSymbols(file, collector),
    *openUnits(context) {
      return debugInfo && openDwarf(yield* dwarfLayoutOf(file), context);
    },
  };
}

export const elf: Format = {
  // A file that ends within the magic is still told that it is truncated.
  matches: (head) => '\x7fELF'.startsWith(head.toString('latin1', 0, 4)),
  open,
};
