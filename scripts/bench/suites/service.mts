import { execFileSync } from 'node:child_process';
import { copyFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import type { SymbolizerOptions } from 'symlight';
import { addressesIn, addressFile, SUBJECTS, textAddresses } from '../binaries.mjs';
import { median, QUIET_ENV } from '../measure.mjs';
import { startTable } from '../report.mjs';
import { breakpadFileOf, enlarged } from '../symbol-files.mjs';
import { kept } from '../workspace.mjs';

const PROBE = fileURLToPath(new URL('../probe.mjs', import.meta.url));
const RUNS = 5;

function probe<T>(
  kind: string,
  options: SymbolizerOptions,
  addresses: BigUint64Array,
  ...paths: string[]
): T {
  const args = [PROBE, kind, JSON.stringify(options), addressFile(addresses), ...paths];
  return JSON.parse(execFileSync(process.execPath, args, { env: QUIET_ENV, encoding: 'utf8' }));
}

export function service(): void {
  const [vmlinux, python] = [SUBJECTS.vmlinux().path, SUBJECTS.python().path];
  const sym = enlarged('python', breakpadFileOf('python', python), 400e6);
  const inKernel = textAddresses(vmlinux, 100_000);
  const delayRow = startTable(
    `The event loop's longest delay in a cold call: median and worst of ${RUNS} runs`,
    ['Work', '`symbolizeColumns`', '`symbolize`'],
  );
  for (const [work, options, addresses, path] of [
    ['100,000 addresses in vmlinux', {}, inKernel, vmlinux],
    ['The same with `threads: 1`', { threads: 1 }, inKernel, vmlinux],
    ['The same with `isolate`', { isolate: true }, inKernel, vmlinux],
    ['30 addresses in a large `.sym`', {}, addressesIn(0x40000n, 2 ** 21, 30), sym],
  ] as const) {
    const cells = ['symbolizeColumns', 'symbolize'].map((method) => {
      const delays = Array.from({ length: RUNS }, () =>
        probe<number>(method, options, addresses, path),
      );
      return `${median(delays).toFixed(1)} ms, ${Math.max(...delays).toFixed(1)} ms`;
    });
    delayRow(work, ...cells);
  }

  const copies = Array.from({ length: 16 }, (_, at) =>
    kept(`copies/${at}`, (to) => copyFileSync(python, to)),
  );
  const memoryRow = startTable(
    'Peak resident memory in each fifth of 10 million lookups over 16 copies of python3.11d',
    ['`maxMemoryBytes`', 'Megabytes'],
  );
  for (const megabytes of [64, 1024]) {
    const options = { maxMemoryBytes: megabytes * 2 ** 20 };
    memoryRow(
      `${megabytes} MiB`,
      probe<number[]>('memory', options, textAddresses(python, 100_000), ...copies).join(', '),
    );
  }
}
