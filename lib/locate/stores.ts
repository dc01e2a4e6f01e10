// Where the symbol stores of each platform file a build, in folders and on servers alike.

import { debugIdsOf } from '../formats/identity.js';
import type { Wanted } from './search.js';

export type StoreLayout = 'debuginfod' | 'breakpad' | 'microsoft';

export interface StoreEntry {
  layout: StoreLayout;
  /** The parts of its path. None can be empty, `.` or `..`, or hold a separator. */
  parts: string[];
  /** Its place in our own cache, which is made of the ID and fixed words alone. */
  cacheName: [id: string, kind: string];
}

const isPdb = (name: string) => /\.pdb$/i.test(name);

/** The likeliest and most detailed first. */
export function storeEntriesOf(wanted: Wanted): StoreEntry[] {
  const { buildId, names } = wanted;
  const entries: StoreEntry[] = [];
  const isElf =
    buildId !== null &&
    buildId.length % 2 === 0 &&
    !wanted.debugId?.startsWith(buildId.toUpperCase());
  for (const kind of isElf ? ['debuginfo', 'executable'] : []) {
    entries.push({
      layout: 'debuginfod',
      parts: ['buildid', `${buildId}`, kind],
      cacheName: [`${buildId}`, kind],
    });
  }
  for (const id of debugIdsOf(wanted)) {
    for (const name of names) {
      entries.push({
        layout: 'breakpad',
        parts: [name, id, `${isPdb(name) ? name.slice(0, -4) : name}.sym`],
        cacheName: [id, 'breakpad.sym'],
      });
    }
    for (const name of names.filter(isPdb))
      entries.push({ layout: 'microsoft', parts: [name, id, name], cacheName: [id, 'debug.pdb'] });
  }
  return entries;
}
