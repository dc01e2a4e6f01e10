// What the commands share: the flags that make a Symbolizer, and how misuse is reported.

import { type Command, InvalidArgumentError } from 'commander';
import { Symbolizer } from '../symbolizer.js';
import { printDiagnostic } from './terminal.js';

export const EXIT_BAD_INPUT = 1;
export const EXIT_BAD_USAGE = 2;

export class UsageError extends Error {}

export interface SymbolizerFlags {
  debugDir?: string[];
  threads?: number;
  quiet?: boolean;
}

export function collect(value: string, earlier: string[] = []): string[] {
  return [...earlier, value];
}

export function integerFrom(least: number, greatest: number): (text: string) => number {
  return (text) => {
    const value = /^\d+$/.test(text.trim()) ? Number(text) : Number.NaN;
    if (value >= least && value <= greatest) return value;
    throw new InvalidArgumentError(`Expected a whole number from ${least} to ${greatest}.`);
  };
}

export function addSymbolizerFlags(command: Command): Command {
  return command
    .option('--debug-dir <folder>', 'look for debug files here too (repeatable)', collect)
    .option('--threads <count>', 'decode on at most this many threads', integerFrom(1, 256))
    .option('-q, --quiet', 'print no warnings');
}

/** The process ends with the command, so nothing closes it. */
export function createSymbolizer(flags: SymbolizerFlags): Symbolizer {
  return new Symbolizer({
    debugDirs: flags.debugDir,
    threads: flags.threads,
    onDiagnostic: flags.quiet ? undefined : printDiagnostic,
  });
}

export function examples(...lines: string[]): string {
  return `\nExamples:\n${lines.map((line) => `  ${line}`).join('\n')}`;
}
