import { Command, CommanderError } from 'commander';
import { addCacheCommand } from './commands/cache.js';
import { addConvertCommand } from './commands/convert.js';
import { addDebugInfoCommands } from './commands/debuginfo.js';
import { addDoctorCommand } from './commands/doctor.js';
import { addInfoCommand } from './commands/info.js';
import { addLookupCommands } from './commands/lookup.js';
import { addNormalizeCommand } from './commands/normalize.js';
import { addReportCommands } from './commands/reports.js';
import { addServeCommand } from './commands/serve.js';
import { addSymbolizeCommand } from './commands/symbolize.js';
import { EXIT_BAD_INPUT, EXIT_BAD_USAGE, examples, UsageError } from './common.js';
import { OutputClosed, print } from './output.js';
import { printError } from './terminal.js';

function createProgram(): Command {
  const program = new Command('symlight')
    .description('Turns native addresses into function, file, line and inlined frames.')
    .version((require('../../package.json') as { version: string }).version)
    .exitOverride()
    .configureOutput({ writeOut: print })
    .addHelpText(
      'after',
      examples('symlight symbolize addon.node 0x2cc1', 'symlight info addon.node'),
    );
  addSymbolizeCommand(program);
  addReportCommands(program);
  addLookupCommands(program);
  addNormalizeCommand(program);
  addInfoCommand(program);
  addDebugInfoCommands(program);
  addConvertCommand(program);
  addCacheCommand(program);
  addServeCommand(program);
  addDoctorCommand(program);
  return program;
}

function exitCodeFor(error: unknown): number {
  if (error instanceof OutputClosed) return 0;
  // Commander has printed its own message.
  if (error instanceof CommanderError) return error.exitCode === 0 ? 0 : EXIT_BAD_USAGE;
  printError((error as Error).message);
  const isMisuse =
    error instanceof UsageError || error instanceof TypeError || error instanceof RangeError;
  return isMisuse ? EXIT_BAD_USAGE : EXIT_BAD_INPUT;
}

createProgram()
  .parseAsync()
  .catch((error) => {
    process.exitCode = exitCodeFor(error);
  });
