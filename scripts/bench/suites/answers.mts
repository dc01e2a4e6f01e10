// Compares every frame with llvm-symbolizer's, and sorts the differences into kinds.

import { createReadStream } from 'node:fs';
import { createInterface } from 'node:readline';
import { type Frame, Symbolizer } from 'symlight';
import { addressFile, textAddresses } from '../binaries.mjs';
import { runOnce } from '../measure.mjs';
import { LLVM } from '../peers.mjs';
import { startTable } from '../report.mjs';
import type { Selection } from '../selection.mjs';
import { progress, scratch } from '../workspace.mjs';

const COUNT = 100_000;

interface LlvmFrame {
  FunctionName: string;
  FileName: string;
  Line: number;
  Column: number;
}

function framesOf(json: string): Frame[] {
  return (JSON.parse(json) as { Symbol: LlvmFrame[] }).Symbol.map((it) => ({
    name: it.FunctionName || null,
    file: it.FileName || null,
    line: it.Line || null,
    column: it.Column || null,
  }));
}

/** Empty without a line: there LLVM still gives a file name, taken from the symbol table. */
function locationsOf(frames: Frame[]): string {
  const isKnown = frames.some((it) => it.line !== null);
  return isKnown ? frames.map((it) => `${it.file}:${it.line}:${it.column}`).join(' < ') : '';
}

function differenceOf(ours: Frame[], theirs: Frame[]): string | null {
  const [a, b] = [locationsOf(ours), locationsOf(theirs)];
  if (a === b) return null;
  if (a === '') return 'only LLVM has a line';
  if (b === '') return 'only symlight has a line';
  if (ours.length !== theirs.length) return 'number of frames';
  return ours.every((it, at) => it.line === theirs[at].line) ? 'file or column' : 'line';
}

export async function answers({ subjects }: Selection): Promise<void> {
  const program = LLVM.program();
  if (program === null) return progress('llvm-symbolizer is absent, so answers are not compared');
  const row = startTable('Answers beside llvm-symbolizer', [
    'Binary',
    'Same file, line and column in all frames',
    'Differences',
    'Same names in inlined frames',
  ]);
  for (const { name, path } of subjects) {
    const addresses = textAddresses(path, COUNT);
    const output = scratch('llvm.json');
    const argv = [program, '--output-style=JSON', `--obj=${path}`];
    if (!runOnce({ argv, input: addressFile(addresses), output }))
      throw new Error('llvm-symbolizer failed');
    const results = new Symbolizer().symbolizeSync({ kind: 'file', path }, addresses);
    const kinds = new Map<string, number>();
    let [slot, same, inlined, sameNames] = [0, 0, 0, 0];
    for await (const line of createInterface({ input: createReadStream(output) })) {
      const { frames, address } = results[slot++];
      const theirs = framesOf(line);
      const kind = differenceOf(frames, theirs);
      if (kind === null) {
        same++;
        inlined += Math.max(0, frames.length - 1);
        sameNames += frames.slice(0, -1).filter((it, at) => it.name === theirs[at]?.name).length;
        continue;
      }
      if (!kinds.has(kind))
        progress(
          `${name} 0x${address.toString(16)}, ${kind}:\n  ${locationsOf(frames)}\n  ${locationsOf(theirs)}`,
        );
      kinds.set(kind, (kinds.get(kind) ?? 0) + 1);
    }
    const percent = (part: number, whole: number) => `${((part / whole) * 100).toFixed(3)}%`;
    const differences = [...kinds].map(([kind, count]) => `${kind}: ${count}`).join('; ');
    row(name, percent(same, COUNT), differences || 'none', percent(sameNames, inlined));
  }
}
