import { addressFile, textAddresses } from '../binaries.mjs';
import { measure, measurePeer } from '../measure.mjs';
import { raceCells, startTable } from '../report.mjs';
import type { Selection } from '../selection.mjs';
import { SYMLIGHT } from '../workspace.mjs';

export function cold({ subjects, peers }: Selection): void {
  const row = startTable('Whole process, nothing cached', [
    'Binary',
    'Addresses',
    'symlight',
    ...peers.map((it) => it.name),
    'Against the fastest',
  ]);
  for (const { name, path } of subjects) {
    for (const count of [1, 30, 100_000]) {
      const input = addressFile(textAddresses(path, count));
      const ours = measure({ argv: [...SYMLIGHT, 'symbolize', path], input }) ?? 'failed';
      row(
        name,
        count,
        ...raceCells(
          ours,
          peers.map((peer) => measurePeer(peer, path, input)),
        ),
      );
    }
  }
}
