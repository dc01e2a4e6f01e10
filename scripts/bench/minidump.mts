import { readFileSync, writeFileSync } from 'node:fs';
import { kept, output } from './workspace.mjs';

/** Python, some 200 native frames deep, reading from address 0. */
const PROGRAM =
  'import faulthandler; down = lambda n: list(map(down, [n - 1])) if n else faulthandler._read_null(); down(20)';
const CONTEXT_BYTES = 1232;
const FLAGS_OFFSET = 48;
const IMAGE_BYTES = 2 ** 24;

/** lldb cuts contexts and modules short, and sets a flag of its own; minidump-stackwalk takes neither. */
function mend(dump: Buffer): void {
  const stream = (type: number) => {
    let entry = dump.readUInt32LE(12);
    while (dump.readUInt32LE(entry) !== type) entry += 12;
    return dump.readUInt32LE(entry + 8);
  };
  const [firstThread, firstModule, exception] = [stream(3) + 4, stream(4) + 4, stream(6)];
  for (const at of [firstThread + 40, exception + 160]) dump.writeUInt32LE(CONTEXT_BYTES, at);
  dump.writeUInt8(0, dump.readUInt32LE(firstThread + 44) + FLAGS_OFFSET + 3);
  dump.writeUInt32LE(IMAGE_BYTES, firstModule + 8);
  // With a path that leads nowhere, both tools have only the .sym to go by.
  dump.write('/?', dump.readUInt32LE(firstModule + 20) + 4, 'utf16le');
}

export function crashOf(python: string): string {
  return kept('python-crash.dmp', (path) => {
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
    const dump = readFileSync(path);
    mend(dump);
    writeFileSync(path, dump);
  });
}
