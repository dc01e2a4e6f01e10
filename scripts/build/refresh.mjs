import { createHash } from 'node:crypto';
import {
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  rmSync,
  statSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { ROOT } from '../native/config.mjs';

/** @param {string} path relative to the root @returns {string[]} */
function filesUnder(path) {
  if (!statSync(join(ROOT, path)).isDirectory()) return [path];
  return readdirSync(join(ROOT, path))
    .sort()
    .flatMap((name) => filesUnder(join(path, name)));
}

/**
 * Calls `make` unless `output` was made from these very inputs.
 * @param {string} name
 * @param {string[]} inputs
 * @param {string} output
 * @param {() => boolean} make returns whether it succeeded
 */
export function refresh(name, inputs, output, make) {
  const hash = createHash('sha256');
  for (const file of inputs.flatMap(filesUnder))
    hash.update(file).update(readFileSync(join(ROOT, file)));
  const digest = hash.digest('hex');
  const stamp = join(ROOT, '.build', `${name}.stamp`);
  if (existsSync(join(ROOT, output)) && existsSync(stamp) && readFileSync(stamp, 'utf8') === digest)
    return true;
  rmSync(join(ROOT, output), { recursive: true, force: true });
  rmSync(stamp, { force: true });
  if (!make()) return false;
  mkdirSync(join(ROOT, '.build'), { recursive: true });
  writeFileSync(stamp, digest);
  return true;
}
