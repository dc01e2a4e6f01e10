import { statSync } from 'node:fs';
import { Symbolizer } from 'symlight';
import { addressesIn, addressFile, SUBJECTS, textAddresses } from '../binaries.mjs';
import { measure, measurePeer, timeInProcess } from '../measure.mjs';
import { BLAZESYM, fromSystem } from '../peers.mjs';
import { formatOutcome, raceCells, startTable } from '../report.mjs';
import { breakpadFileOf, enlarged } from '../symbol-files.mjs';
import { output, SYMLIGHT, scratch } from '../workspace.mjs';

function convert(vmlinux: string): string {
  const gsymutil = fromSystem('llvm-gsymutil-22');
  const path = scratch('vmlinux.gsym');
  const ours = measure({ argv: [...SYMLIGHT, 'convert', vmlinux, '-o', path] }) ?? 'failed';
  const theirs = gsymutil
    ? (measure({ argv: [gsymutil, '--quiet', '--convert', vmlinux, '-o', scratch('llvm.gsym')] }) ??
      'failed')
    : 'absent';
  startTable('Converting to GSYM', [
    'Binary',
    'symlight',
    'llvm-gsymutil',
    'Against llvm-gsymutil',
  ])('vmlinux', ...raceCells(ours, [theirs]));
  return path;
}

async function indexing(path: string): Promise<void> {
  const megabytes = statSync(path).size / 1e6;
  const seconds = await timeInProcess(async () => {
    const symbolizer = new Symbolizer();
    await symbolizer.preload({ kind: 'file', path });
    symbolizer.close();
  }, 5);
  const whole = measure({ argv: [...SYMLIGHT, 'symbolize', path, '0'] }) ?? 'failed';
  startTable('Indexing a Breakpad file', ['Size', 'Inside a running process', 'Whole process'])(
    `${Math.round(megabytes)} MB`,
    `${Math.round(megabytes / seconds)} MB/s`,
    formatOutcome(whole),
  );
}

export async function formats(): Promise<void> {
  const vmlinux = SUBJECTS.vmlinux().path;
  const gsym = convert(vmlinux);
  const python = SUBJECTS.python().path;
  const sym = breakpadFileOf('python', python);
  const large = enlarged('python', sym, 400e6);
  const base = BigInt(/LOAD +\w+ (\w+)/.exec(output('readelf', ['-lW', python]))?.[1] ?? 0);

  const row = startTable('GSYM and Breakpad, whole process', [
    'File',
    'Addresses',
    'symlight',
    'blazecli',
    'Against blazecli',
  ]);
  const race = (name: string, kind: string, path: string, addresses: BigUint64Array) => {
    const input = addressFile(addresses);
    const peer = { ...BLAZESYM, args: () => ['symbolize', kind, '--path', path] };
    const ours = measure({ argv: [...SYMLIGHT, 'symbolize', path], input }) ?? 'failed';
    row(
      `${name} (${Math.round(statSync(path).size / 1e6)} MB)`,
      addresses.length,
      ...raceCells(ours, [measurePeer(peer, path, input)]),
    );
  };
  for (const count of [30, 100_000])
    race('vmlinux as GSYM', 'gsym', gsym, textAddresses(vmlinux, count));
  for (const count of [30, 100_000])
    race(
      'python3.11d as Breakpad',
      'breakpad',
      sym,
      textAddresses(python, count).map((it) => it - base),
    );
  race('The same, repeated', 'breakpad', large, addressesIn(0x100000n, 2 ** 21, 30));
  await indexing(large);
}
