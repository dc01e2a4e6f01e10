import { Symbolizer } from 'symlight';
import { addressFile, textAddresses } from '../binaries.mjs';
import { peerCommand, race, timeInProcess } from '../measure.mjs';
import type { Peer } from '../peers.mjs';
import { formatRatio, formatSeconds, startTable } from '../report.mjs';
import type { Selection } from '../selection.mjs';

const COUNT = 100_000;
/** Twice 100,000 is as many arguments as Linux takes. */
const passesFor = (peer: Peer) => (peer.takesArguments ? 2 : 4);

/** A peer's cost for one more address: the slope between one pass and several. It includes printing. */
function slope(peer: Peer, path: string, addresses: BigUint64Array): number | string {
  const [once, several] = race(
    [1, passesFor(peer)].map((passes) => peerCommand(peer, path, addressFile(addresses, passes))),
  );
  if (typeof once === 'string') return once;
  if (typeof several === 'string') return several;
  const seconds = (several.seconds - once.seconds) / ((passesFor(peer) - 1) * COUNT);
  return seconds > 0 ? seconds : 'lost in noise';
}

export async function warm({ subjects, peers }: Selection): Promise<void> {
  const row = startTable('Warm, for each address, in random order', [
    'Binary',
    '`symbolizeColumns`',
    '`symbolize`',
    ...peers.map((it) => it.name),
    'Columns against the fastest',
    'Objects against the fastest',
  ]);
  for (const { name, path } of subjects) {
    const addresses = textAddresses(path, COUNT);
    const source = { kind: 'file', path } as const;
    const symbolizer = new Symbolizer();
    await symbolizer.symbolize(source, addresses);
    const ours = [
      (await timeInProcess(() => symbolizer.symbolizeColumns(source, addresses))) / COUNT,
      (await timeInProcess(() => symbolizer.symbolize(source, addresses))) / COUNT,
    ];
    symbolizer.close();
    const theirs = peers.map((peer) => slope(peer, path, addresses));
    const measured = theirs.filter((it) => typeof it === 'number');
    row(
      name,
      ...[...ours, ...theirs].map((it) => (typeof it === 'number' ? formatSeconds(it) : it)),
      ...ours.map((it) => formatRatio(it, measured)),
    );
  }
}
