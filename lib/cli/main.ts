#!/usr/bin/env node
// Starts the bundled CLI from V8's code cache, which the build and the install script write.

import { readFileSync, statSync, writeFileSync } from 'node:fs';
import { Script } from 'node:vm';

const bundle = `${__dirname}/bundle.js`;
const cache = `${__dirname}/bundle.cache`;

/**
 * What a cache ends with. V8 checks only its own version, and crashes on the cache of another build
 * of that version, such as the one for another CPU.
 */
function markOfThisNode(): string {
  return `${process.version} ${process.platform} ${process.arch} ${statSync(process.execPath).size}`;
}

function readCache(): Buffer | undefined {
  try {
    const [bytes, mark] = [readFileSync(cache), markOfThisNode()];
    const end = bytes.length - mark.length;
    return bytes.toString('latin1', end) === mark ? bytes.subarray(0, end) : undefined;
  } catch {
    return undefined;
  }
}

const source = readFileSync(bundle, 'latin1');
const script = new Script(source, { filename: bundle, cachedData: readCache() });
if (process.env.SYMLIGHT_WRITE_CODE_CACHE === '1') {
  process.once('exit', () =>
    writeFileSync(cache, Buffer.concat([script.createCachedData(), Buffer.from(markOfThisNode())])),
  );
}
script.runInThisContext()({}, require, bundle, __dirname);
