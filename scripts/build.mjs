// Compiles lib/ into dist/, and the addon into prebuilds/. What is up to date is left alone.
// With --addon-optional, an addon that fails to compile is no failure.

import { createHash } from 'node:crypto';
import {
  chmodSync,
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  rmSync,
  statSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { copyLicenses } from './licenses.mjs';
import { compileSample, writeCodeCache } from './native/code-cache.mjs';
import { ROOT } from './native/config.mjs';
import { localNodeDir, run, say } from './native/system.mjs';
import { ADDON_NEEDS, explainFallback, missingOf } from './native/toolchain.mjs';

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
function refresh(name, inputs, output, make) {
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

/**
 * The CLI is one file, because Node takes longer to find a hundred modules than to run them. It is
 * made from tsc's CommonJS, in which a module that is never required costs nothing.
 */
function bundleCli() {
  const options = [
    '--bundle',
    '--platform=node',
    '--target=node20',
    '--legal-comments=none',
    '--minify-whitespace',
    '--log-level=warning',
    // Commander asks for it at once, and uses it only for what symlight never does.
    '--alias:node:child_process=./dist/cli/lazy-child-process.js',
    ...['gecko-profiler-demangle/*', 'pprof-format', '@fastify/busboy'].map(
      (it) => `--external:${it}`,
    ),
  ];
  if (!run('esbuild', ['dist/cli/program.js', '--outfile=dist/cli/bundle.js', ...options]))
    return false;
  const folder = join(ROOT, 'dist', 'cli');
  for (const name of readdirSync(folder)) {
    if (name !== 'main.js' && name !== 'bundle.js') rmSync(join(folder, name), { recursive: true });
  }
  chmodSync(join(folder, 'main.js'), 0o755);
  return true;
}

function compileTypeScript() {
  if (!run('tsc', []) || !bundleCli()) return false;
  compileSample();
  writeCodeCache();
  copyLicenses();
  return true;
}

function compileAddon() {
  say('compiling the addon, which takes about a minute');
  const env = { JOBS: 'max', npm_config_nodedir: localNodeDir() ?? undefined };
  const args = ['--napi', '--strip', '--target', process.versions.node];
  return run('prebuildify', args, { env, quiet: true });
}

function buildAddon() {
  const missing = missingOf(ADDON_NEEDS);
  if (missing.length > 0) {
    say(explainFallback(missing));
    return true;
  }
  const inputs = ['native', 'binding.gyp', 'scripts/native/config.mjs'];
  const output = `prebuilds/${process.platform}-${process.arch}`;
  return (
    refresh('addon', inputs, output, compileAddon) || process.argv.includes('--addon-optional')
  );
}

// The addon comes first, since the CLI is run on it to fill the code cache.
const hasAddon = buildAddon();
const inputs = [
  'lib',
  'tsconfig.json',
  'package.json',
  'scripts/build.mjs',
  'scripts/native/code-cache.mjs',
];
const isBuilt = refresh('dist', inputs, 'dist', compileTypeScript) && hasAddon;
process.exitCode = isBuilt ? 0 : 1;
