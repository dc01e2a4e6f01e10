import { type Command, Option } from 'commander';
import { describeValue } from '../../core/errors.js';
import type { SymbolizeOptions } from '../../options.js';
import type { Source } from '../../sources/source.js';
import { AddressReader, parseAddressWords } from '../address-list.js';
import {
  addSymbolizerFlags,
  createSymbolizer,
  EXIT_BAD_INPUT,
  examples,
  type SymbolizerFlags,
  UsageError,
} from '../common.js';
import { printJson } from '../print-json.js';
import { printText } from '../print-text.js';
import { lineBatches, openStandardInput } from '../stdin.js';
import { printError } from '../terminal.js';

interface Flags extends SymbolizerFlags, SymbolizeOptions {
  json?: boolean;
  kernel?: boolean;
  kallsyms?: string;
}

const MAX_BAD_LINE_REPORTS = 10;

function notAnAddress(word: string): string {
  return `${describeValue(word)} is not a hexadecimal address of at most 64 bits`;
}

/** Takes the file, where one is needed, off the front of `words`. */
function takeSource(words: string[], flags: Flags): Source {
  if (flags.kernel || flags.kallsyms) return { kind: 'kernel', kallsyms: flags.kallsyms };
  const path = words.shift();
  if (!path) throw new UsageError('name a file, or use --kernel');
  return { kind: 'file', path };
}

async function* addressBatches(words: string[]): AsyncGenerator<bigint[] | BigUint64Array> {
  if (words.length > 0 && words.join() !== '-') {
    const addresses = parseAddressWords(words.join(' '));
    if (typeof addresses === 'string') throw new UsageError(notAnAddress(addresses));
    yield addresses;
    return;
  }
  let badLines = 0;
  const reader = new AddressReader((lineNumber, word) => {
    process.exitCode = EXIT_BAD_INPUT;
    if (++badLines <= MAX_BAD_LINE_REPORTS) printError(`line ${lineNumber}: ${notAnAddress(word)}`);
  });
  yield []; // A bad file is reported before anyone has to type.
  for await (const text of lineBatches(openStandardInput())) yield reader.read(text);
  if (badLines > MAX_BAD_LINE_REPORTS) printError(`${badLines} lines in all were skipped`);
}

async function run(words: string[], flags: Flags): Promise<void> {
  const source = takeSource(words, flags);
  const { demangle, lines, inlines, addressKind, returnAddresses } = flags;
  if (source.kind !== 'file' && addressKind) throw new UsageError('--address-kind needs a file');
  const symbolizer = createSymbolizer(flags);
  const options = { demangle, lines, inlines, addressKind, returnAddresses };
  for await (const addresses of addressBatches(words)) {
    const columns = await symbolizer.symbolizeColumns(source, addresses, options);
    if (flags.json) printJson(columns);
    else printText(columns, { showModules: source.kind !== 'file' });
    if (addresses.length > 0 && returnAddresses === 'all-but-first')
      options.returnAddresses = 'all';
  }
}

export function addSymbolizeCommand(program: Command): void {
  const command = program
    .command('symbolize')
    .summary('turn addresses into function, file, line and inlined frames')
    .description(
      'Turns addresses into function, file, line and inlined frames, innermost first.\n' +
        'Addresses are hexadecimal, with or without 0x. With none, it reads standard input.',
    )
    .usage('[options] <file> [address...]')
    .argument('[file-and-addresses...]')
    .option('--json', 'print one JSON object for each address')
    .option('--kernel', "the addresses are the running kernel's; give no file")
    .option('--kallsyms <file>', 'as --kernel, with this in place of /proc/kallsyms')
    .addOption(
      new Option('--address-kind <kind>', 'how addresses are counted (default: virtual)').choices([
        'virtual',
        'relative',
        'file-offset',
      ]),
    )
    .addOption(
      new Option(
        '--return-addresses <which>',
        'look these up a byte earlier, at their call',
      ).choices(['none', 'all', 'all-but-first']),
    )
    .option('--no-demangle', 'keep names as the linker has them')
    .option('--no-lines', 'leave out files and lines')
    .option('--no-inlines', 'leave out inlined frames')
    .addHelpText(
      'after',
      examples(
        'symlight symbolize addon.node 0x2cc1 0x2d10',
        'symlight symbolize --json --return-addresses all ./server < addresses.txt',
        'symlight symbolize --kernel ffffffff81234567',
      ),
    )
    .action(run);
  addSymbolizerFlags(command);
}
