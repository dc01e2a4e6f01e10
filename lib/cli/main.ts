#!/usr/bin/env node
// Starts the bundled CLI from V8's code cache, which the build and the install script write.
// V8 ignores a cache from another version of itself, and the bundle is then compiled as usual.

import { readFileSync, writeFileSync } from 'node:fs';
import { Script } from 'node:vm';

const bundle = `${__dirname}/bundle.js`;
const cache = `${__dirname}/bundle.cache`;
const isWarmingUp = process.env.SYMLIGHT_WRITE_CODE_CACHE === '1';

function readCache(): Buffer | undefined {
  try {
    return readFileSync(cache);
  } catch {
    return undefined;
  }
}

const source = `(function (exports, require, __filename, __dirname) {${readFileSync(bundle, 'latin1')}\n})`;
const script = new Script(source, { filename: bundle, cachedData: readCache() });
if (isWarmingUp) process.once('exit', () => writeFileSync(cache, script.createCachedData()));
script.runInThisContext()({}, require, bundle, __dirname);
