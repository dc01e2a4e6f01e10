import { existsSync, mkdirSync, readFileSync, rmSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import type { CrashFrame } from 'symlight/crash';
import { SUBJECTS } from '../binaries.mjs';
import { type Command, measure, runOnce } from '../measure.mjs';
import { crashOf } from '../minidump.mjs';
import { fromCrate } from '../peers.mjs';
import { raceCells, startTable } from '../report.mjs';
import { breakpadFileOf, enlarged } from '../symbol-files.mjs';
import { output, SYMLIGHT, scratch } from '../workspace.mjs';

/** How many of the crashing thread's frames are named and not mere guesses, by either tool's JSON. */
function soundFrames(command: Command): number {
  runOnce({ ...command, output: scratch('report.json') });
  const { frames } = JSON.parse(readFileSync(scratch('report.json'), 'utf8')).crashing_thread;
  return (frames as CrashFrame[]).filter((it) => it.function && it.trust !== 'scan').length;
}

export function crash(): void {
  const python = SUBJECTS.python().path;
  const sym = enlarged('python', breakpadFileOf('python', python), 400e6);
  const dump = crashOf(python);
  const [, , , id, name] = output('head', ['-n', '1', sym]).trim().split(' ');
  const store = scratch('store');
  mkdirSync(join(store, name, id), { recursive: true });
  if (!existsSync(join(store, name, id, `${name}.sym`)))
    symlinkSync(sym, join(store, name, id, `${name}.sym`));

  const walker = fromCrate('minidump-stackwalk');
  const theirs = walker
    ? (measure({ argv: [walker, '--json', dump, store] }) ?? 'failed')
    : 'absent';
  const cold = { argv: [...SYMLIGHT, 'crash', '--json', dump, '--symbols', store] };
  const cached = { ...cold, env: { SYMLIGHT_CACHE_DIR: scratch('cache') } };
  rmSync(scratch('cache'), { recursive: true, force: true });
  runOnce(cached);
  const row = startTable('A minidump with a large .sym, whole process', [
    'Run',
    'symlight',
    'minidump-stackwalk',
    'Against minidump-stackwalk',
  ]);
  row('Cold', ...raceCells(measure(cold) ?? 'failed', [theirs]));
  row('From the disk index', ...raceCells(measure(cached) ?? 'failed', [theirs]));
  if (!walker) return;
  row(
    'Frames named without scanning',
    soundFrames(cold),
    soundFrames({ argv: [walker, '--json', dump, store] }),
    '',
  );
}
