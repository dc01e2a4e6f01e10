import { existsSync, mkdirSync, readFileSync, rmSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { SUBJECTS } from '../binaries.mjs';
import { type Command, measure, runOnce } from '../measure.mjs';
import { fromCrate } from '../peers.mjs';
import { raceCells, startTable } from '../report.mjs';
import { breakpadFileOf, enlarged } from '../symbol-files.mjs';
import { kept, output, SYMLIGHT, scratch } from '../workspace.mjs';

/** Python, some 200 native frames deep, reading from address 0. */
const PROGRAM =
  'import faulthandler; down = lambda n: list(map(down, [n - 1])) if n else faulthandler._read_null(); down(20)';

/** The crashing thread's functions, from either tool's JSON. */
function stackOf(command: Command): (string | null)[] {
  runOnce({ ...command, output: scratch('report.json') });
  const { frames } = JSON.parse(readFileSync(scratch('report.json'), 'utf8')).crashing_thread;
  return frames.map((it: { function: string | null }) => it.function);
}

export function crash(): void {
  const python = SUBJECTS.python().path;
  const sym = enlarged('python', breakpadFileOf('python', python), 400e6);
  const dump = kept('python.dmp', (path) => {
    const save = `process save-core --plugin-name=minidump --style=stack ${path}`;
    output('lldb-22', [
      '--batch',
      '-o',
      'run',
      '-k',
      save,
      '-k',
      'kill',
      '--',
      python,
      '-S',
      '-c',
      PROGRAM,
    ]);
  });
  const [, , , id, name] = output('head', ['-n', '1', sym]).trim().split(' ');
  const store = scratch('store');
  mkdirSync(join(store, name, id), { recursive: true });
  if (!existsSync(join(store, name, id, `${name}.sym`)))
    symlinkSync(sym, join(store, name, id, `${name}.sym`));
  // With the binary moved away from the dump's path, both tools have only the .sym to go by.
  const moved = kept('python-moved.dmp', (path) =>
    output('sh', [
      '-c',
      'sed "s/r\\x00o\\x00o\\x00t\\x00\\/\\x00u/g\\x00o\\x00n\\x00e\\x00\\/\\x00u/g" "$0" > "$1"',
      dump,
      path,
    ]),
  );

  const walker = fromCrate('minidump-stackwalk');
  const theirs = walker
    ? (measure({ argv: [walker, '--json', moved, store] }) ?? 'failed')
    : 'absent';
  const cold = { argv: [...SYMLIGHT, 'crash', '--json', moved, '--symbols', store] };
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
  const named = (command: Command) => stackOf(command).filter(Boolean).length;
  row('Frames named', named(cold), named({ argv: [walker, '--json', moved, store] }), '');
}
