// What the commands share: the flags that make a Symbolizer, and how misuse is reported.

import { homedir } from 'node:os';
import { isAbsolute, join } from 'node:path';
import { type Command, InvalidArgumentError } from 'commander';
import type { SymbolizerOptions } from '../sources/environment.js';
import type { FileSource } from '../sources/file.js';
import { Symbolizer } from '../symbolizer.js';
import { printDiagnostic } from './terminal.js';

export const EXIT_BAD_INPUT = 1;
export const EXIT_BAD_USAGE = 2;

export class UsageError extends Error {}

export interface SymbolizerFlags {
  symbols?: string[];
  pathMap?: Record<string, string>;
  arch?: string;
  threads?: number;
  quiet?: boolean;
}

export function collect(value: string, earlier: string[] = []): string[] {
  return [...earlier, value];
}

function collectMapping(
  text: string,
  earlier: Record<string, string> = {},
): Record<string, string> {
  const equals = text.indexOf('=');
  if (equals <= 0) throw new InvalidArgumentError('Expected FROM=TO.');
  return { ...earlier, [text.slice(0, equals)]: text.slice(equals + 1) };
}

export function integerFrom(least: number, greatest: number): (text: string) => number {
  return (text) => {
    const value = /^\d+$/.test(text.trim()) ? Number(text) : Number.NaN;
    if (value >= least && value <= greatest) return value;
    throw new InvalidArgumentError(`Expected a whole number from ${least} to ${greatest}.`);
  };
}

/** Reads `500M` or `2 GiB`, in powers of 1024. */
export function byteCount(text: string): number {
  const match = /^(\d+(?:\.\d+)?) ?(?:([kmgt])i?)?b?$/i.exec(text.trim());
  if (!match) throw new InvalidArgumentError('Expected a size such as 500M or 2G.');
  return Math.floor(Number(match[1]) * 1024 ** ' kmgt'.indexOf(match[2]?.toLowerCase() ?? ' '));
}

export function addSymbolizerFlags(command: Command): Command {
  return command
    .option('--symbols <folder|url>', 'look for debug files here too (repeatable)', collect)
    .option(
      '--path-map <from=to>',
      'replace the start of source paths (repeatable)',
      collectMapping,
    )
    .option('--threads <count>', 'decode on at most this many threads', integerFrom(1, 256))
    .option('-q, --quiet', 'print no warnings');
}

/** For the commands that take one file. */
export function addFileFlags(command: Command): Command {
  return addSymbolizerFlags(
    command.option('--arch <name>', 'the architecture to take from a universal file'),
  );
}

export function fileSourceOf(path: string, flags: SymbolizerFlags): FileSource {
  return { kind: 'file', path, architecture: flags.arch };
}

/** Undefined where SYMLIGHT_CACHE_DIR turns it off, or there is no home to put it in. */
export function cacheFolder(): string | undefined {
  const { SYMLIGHT_CACHE_DIR: chosen, XDG_CACHE_HOME: xdg } = process.env;
  if (chosen) return chosen.toLowerCase() === 'off' ? undefined : chosen;
  try {
    return join(xdg && isAbsolute(xdg) ? xdg : join(homedir(), '.cache'), 'symlight');
  } catch {
    return undefined;
  }
}

export function symbolizerOptionsOf({
  symbols = [],
  pathMap,
  threads,
  quiet,
}: SymbolizerFlags): SymbolizerOptions {
  const isUrl = (text: string) => /^https?:\/\//i.test(text);
  const debuginfod = (process.env.DEBUGINFOD_URLS ?? '').split(/\s+/).filter(isUrl);
  return {
    debugDirs: symbols.filter((it) => !isUrl(it)),
    symbolServers: [
      ...symbols.filter(isUrl),
      ...debuginfod.map((url) => ({ url, layout: 'debuginfod' as const })),
    ],
    cacheDir: cacheFolder(),
    pathMap,
    threads,
    onDiagnostic: quiet ? undefined : printDiagnostic,
  };
}

/** The process ends with the command, so nothing closes it. */
export function createSymbolizer(flags: SymbolizerFlags): Symbolizer {
  return new Symbolizer(symbolizerOptionsOf(flags));
}

export function examples(...lines: string[]): string {
  return `\nExamples:\n${lines.map((line) => `  ${line}`).join('\n')}`;
}
