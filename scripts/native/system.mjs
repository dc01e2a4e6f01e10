// Running programs, for the scripts. It imports only what Node has, since it runs before `npm ci`.

import { spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { delimiter, dirname, join } from 'node:path';
import { ROOT } from './config.mjs';

/** @param {string} message */
export function say(message) {
  console.error(`symlight: ${message}`);
}

/** @param {string} command */
export function isOnPath(command) {
  return (process.env.PATH ?? '').split(delimiter).some((it) => existsSync(join(it, command)));
}

/** The folder that holds the running Node's own headers, which spares a download; or null. */
export function localNodeDir() {
  const folder = dirname(dirname(process.execPath));
  return existsSync(join(folder, 'include', 'node', 'node_api.h')) ? folder : null;
}

/**
 * Runs a program from the package's root, with its own tools on the path.
 * @param {string} command
 * @param {string[]} args
 * @param {{ env?: NodeJS.ProcessEnv, cwd?: string, quiet?: boolean }} options `quiet` shows output on failure only
 * @returns {boolean} whether it succeeded
 */
export function run(command, args, { env = {}, cwd = ROOT, quiet = false } = {}) {
  const PATH = [join(ROOT, 'node_modules', '.bin'), process.env.PATH].join(delimiter);
  const result = spawnSync(command, args, {
    cwd,
    env: { ...process.env, PATH, ...env },
    // Standard output is left to npm, which prints a tarball's name or JSON there.
    stdio: quiet ? 'pipe' : ['inherit', 2, 2],
    shell: process.platform === 'win32',
    maxBuffer: 2 ** 28,
  });
  if (result.error) say(`cannot run ${command}: ${result.error.message}`);
  else if (quiet && result.status !== 0) console.error(`${result.stdout}${result.stderr}`);
  return result.status === 0;
}
