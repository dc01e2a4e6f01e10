import type { Subject } from './binaries.mjs';
import type { Peer } from './peers.mjs';

/** What a run of the benchmark was asked to cover. */
export interface Selection {
  subjects: Subject[];
  peers: Peer[];
  /** Where to write a chart of the cold runs. */
  chart?: string;
}
