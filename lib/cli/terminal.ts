// How text reaches a terminal: escaped, coloured where that is wanted, and on the right stream.

import { isatty } from 'node:tty';
import type { Diagnostic } from '../core/diagnostics.js';

const COLOURS = { bold: 1, dim: 2, red: 31, green: 32, yellow: 33, cyan: 36 } as const;

export type Colour = keyof typeof COLOURS;
export type Paint = (colour: Colour, text: string) => string;

/** Control characters, and those that reorder the text around them. */
const UNSAFE = /[\p{Cc}\u2028-\u202e\u2066-\u2069]/gu;

/** Names and paths come from files; they must not move the cursor or forge a line. */
export function printable(text: string): string {
  if (!/[^ -~]/.test(text)) return text;
  return text.replace(UNSAFE, (it) => {
    const code = it.charCodeAt(0);
    return code < 256 ? `\\x${code.toString(16).padStart(2, '0')}` : `\\u${code.toString(16)}`;
  });
}

/** JSON with addresses as `0x…` strings, and with nothing in it that a terminal acts on. */
export function toJson(value: unknown): string {
  return JSON.stringify(value, (_, it) =>
    typeof it === 'bigint' ? `0x${it.toString(16)}` : it,
  ).replace(UNSAFE, (it) => `\\u${it.charCodeAt(0).toString(16).padStart(4, '0')}`);
}

/** Colours on a terminal only, unless FORCE_COLOR or NO_COLOR says otherwise. */
export function painter(descriptor: 1 | 2): Paint {
  const { FORCE_COLOR, NO_COLOR, TERM } = process.env;
  const isWanted = FORCE_COLOR
    ? FORCE_COLOR !== '0'
    : !NO_COLOR && TERM !== 'dumb' && isatty(descriptor);
  return isWanted ? (colour, text) => `\x1b[${COLOURS[colour]}m${text}\x1b[0m` : (_, text) => text;
}

export function printError(message: string): void {
  process.stderr.write(`${painter(2)('red', 'symlight:')} ${printable(message)}\n`);
}

export function printDiagnostic({ message, remedy }: Diagnostic): void {
  process.stderr.write(
    `${painter(2)('yellow', 'symlight: warning:')} ${printable(`${message}. ${remedy}`)}\n`,
  );
}

/** Lines of `label  value`, with the values in one column. */
export function formatFacts(facts: [label: string, value: string][]): string {
  const paint = painter(1);
  const width = Math.max(...facts.map(([label]) => label.length)) + 2;
  return facts
    .map(([label, value]) => `${paint('dim', label.padEnd(width))}${printable(value)}\n`)
    .join('');
}
