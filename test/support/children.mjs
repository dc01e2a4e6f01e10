import { readdirSync, readFileSync } from 'node:fs';
import { vi } from 'vitest';

function read(path) {
  try {
    return readFileSync(path, 'utf8');
  } catch {
    return '';
  }
}

/** The IDs of the decoder processes that `pid` has started and that still run. */
export function decodersOf(pid = process.pid) {
  return readdirSync(`/proc/${pid}/task`)
    .flatMap((task) => read(`/proc/${pid}/task/${task}/children`).split(' ').filter(Boolean))
    .filter((child) => read(`/proc/${child}/cmdline`).includes('isolation/child.js'))
    .map(Number);
}

export function waitForDecoder(pid) {
  return vi.waitUntil(() => decodersOf(pid)[0], { timeout: 20_000, interval: 2 });
}

export function isRunning(pid) {
  return read(`/proc/${pid}/cmdline`) !== '';
}
