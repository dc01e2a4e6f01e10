// What a host notices of symlight, measured in a fresh process. It prints JSON.
//   node probe.mjs symbolize|symbolizeColumns OPTIONS ADDRESS_FILE FILE
//   node probe.mjs memory OPTIONS ADDRESS_FILE FILE...

import { readFileSync } from 'node:fs';
import { monitorEventLoopDelay } from 'node:perf_hooks';
import { setTimeout } from 'node:timers/promises';
import { Symbolizer } from 'symlight';

const LOOKUPS = 10_000_000;
const BATCH = 20_000;

const [kind, options, list, ...paths] = process.argv.slice(2);
const addresses = BigUint64Array.from(readFileSync(list, 'utf8').trim().split('\n'), BigInt);
const symbolizer = new Symbolizer(JSON.parse(options));

/** The longest delay in milliseconds while `work` runs. */
async function longestDelay(work: () => Promise<unknown>): Promise<number> {
  const histogram = monitorEventLoopDelay({ resolution: 1 });
  histogram.enable();
  await setTimeout(5);
  await work();
  await setTimeout(5);
  return histogram.max / 1e6;
}

async function delay() {
  const source = { kind: 'file', path: paths[0] } as const;
  return longestDelay(() => symbolizer[kind as 'symbolize'](source, addresses));
}

/** The highest resident size, in megabytes, in each fifth of the lookups. */
async function memory() {
  const peaks = [0, 0, 0, 0, 0];
  for (let done = 0; done < LOOKUPS; done += BATCH) {
    const path = paths[Math.floor(done / BATCH / 5) % paths.length];
    const from = done % addresses.length;
    await symbolizer.symbolizeColumns(
      { kind: 'file', path },
      addresses.subarray(from, from + BATCH),
    );
    const fifth = Math.floor((done / LOOKUPS) * 5);
    peaks[fifth] = Math.max(peaks[fifth], Math.round(process.memoryUsage.rss() / 2 ** 20));
  }
  return peaks;
}

console.log(JSON.stringify(await (kind === 'memory' ? memory() : delay())));
symbolizer.close();
