import { execFileSync } from 'node:child_process';
import { existsSync, mkdirSync, renameSync, rmSync } from 'node:fs';
import { homedir } from 'node:os';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';

const ROOT = fileURLToPath(new URL('../..', import.meta.url));

/** Downloads and peers are kept here between runs. */
export const WORKSPACE =
  process.env.SYMLIGHT_BENCH_DIR ??
  join(process.env.XDG_CACHE_HOME ?? join(homedir(), '.cache'), 'symlight-bench');

export const SYMLIGHT = [process.execPath, join(ROOT, 'dist', 'cli', 'main.js')];

export const DUMP_SYMS = join(
  ROOT,
  '.build',
  'breakpad',
  'bin',
  `${process.platform}-${process.arch}`,
  'dump_syms',
);

export function progress(message: string): void {
  console.error(`bench: ${message}`);
}

export function output(command: string, args: string[], cwd?: string): string {
  return execFileSync(command, args, { cwd, encoding: 'utf8', stdio: 'pipe', maxBuffer: 2 ** 28 });
}

/** A path in the workspace whose folder exists. */
export function scratch(name: string): string {
  const path = join(WORKSPACE, name);
  mkdirSync(dirname(path), { recursive: true });
  return path;
}

/** A file or folder in the workspace that `make` is asked for only once. */
export function kept(name: string, make: (path: string) => void): string {
  const path = scratch(name);
  if (!existsSync(path)) {
    rmSync(`${path}.partial`, { recursive: true, force: true });
    make(`${path}.partial`);
    renameSync(`${path}.partial`, path);
  }
  return path;
}
