// What one stack costs: from the disk index, and inside a process that is already running.

import { rmSync } from 'node:fs';
import { Symbolizer } from 'symlight';
import { addressFile, textAddresses } from '../binaries.mjs';
import { IDLE_NODE, peerCommand, race, runOnce, timeInProcess } from '../measure.mjs';
import { formatOutcome, formatRatio, formatSeconds, secondsOf, startTable } from '../report.mjs';
import type { Selection } from '../selection.mjs';
import { SYMLIGHT, scratch } from '../workspace.mjs';

function secondRun({ subjects, peers }: Selection): void {
  const row = startTable('A second run of 30 addresses, from the disk index', [
    'Binary',
    'symlight',
    'The fastest peer',
    'Against it',
    'Times `node -e 0`',
  ]);
  const env = { SYMLIGHT_CACHE_DIR: scratch('cache') };
  rmSync(env.SYMLIGHT_CACHE_DIR, { recursive: true, force: true });
  for (const { name, path } of subjects) {
    const input = addressFile(textAddresses(path, 30));
    const command = { argv: [...SYMLIGHT, 'symbolize', path], input, env };
    runOnce(command);
    const [ours, idle] = race([command, IDLE_NODE]);
    const theirs = secondsOf(race(peers.map((peer) => peerCommand(peer, path, input))));
    const [seconds, idleSeconds] = secondsOf([ours, idle]);
    row(
      name,
      formatOutcome(ours),
      formatSeconds(Math.min(...theirs)),
      formatRatio(seconds, theirs),
      (seconds / idleSeconds).toFixed(2),
    );
  }
}

async function inProcess({ subjects, peers }: Selection): Promise<void> {
  const row = startTable('A new Symbolizer opens a file and answers, inside a running process', [
    'Binary',
    'Addresses',
    'symlight',
    "The fastest peer's whole run",
    'Against it',
  ]);
  for (const { name, path } of subjects) {
    for (const count of [1, 30]) {
      const addresses = textAddresses(path, count);
      const seconds = await timeInProcess(async () => {
        const symbolizer = new Symbolizer();
        await symbolizer.symbolize({ kind: 'file', path }, addresses);
        symbolizer.close();
      });
      const theirs = secondsOf(
        race(peers.map((peer) => peerCommand(peer, path, addressFile(addresses)))),
      );
      row(
        name,
        count,
        formatSeconds(seconds),
        formatSeconds(Math.min(...theirs)),
        formatRatio(seconds, theirs),
      );
    }
  }
}

export async function stack(selection: Selection): Promise<void> {
  secondRun(selection);
  await inProcess(selection);
}
