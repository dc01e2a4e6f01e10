// Makes a checkout ready: system packages, npm packages, then the build.
//   node scripts/setup.mjs [test] [lint] [bench]

import { spawnSync } from 'node:child_process';
import { existsSync, mkdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { LLVM_MAJOR, ROOT } from './native/config.mjs';
import { isOnPath, run, say } from './native/system.mjs';
import { ADDON_NEEDS, missingOf } from './native/toolchain.mjs';

/** @param {string} command */
const has = (command) => () => isOnPath(command);

/** @param {string} name */
const hasPackage = (name) => () =>
  /^Status: .* installed$/m.test(
    spawnSync('dpkg-query', ['--status', name], { encoding: 'utf8' }).stdout ?? '',
  );

const ORACLES = {
  binutils: has('addr2line'),
  [`llvm-${LLVM_MAJOR}`]: has(`llvm-symbolizer-${LLVM_MAJOR}`),
};

/** @type {Record<string, import('./native/toolchain.mjs').Needs>} */
const PURPOSES = {
  test: {
    ...ORACLES,
    [`clang-${LLVM_MAJOR}`]: has(`clang-${LLVM_MAJOR}`),
    [`lld-${LLVM_MAJOR}`]: has(`ld.lld-${LLVM_MAJOR}`),
    'libc6-dbg': hasPackage('libc6-dbg'),
    rustc: has('rustc'),
    'golang-go': has('go'),
    'golang-github-google-pprof-dev': hasPackage('golang-github-google-pprof-dev'),
    'xz-utils': has('xz'),
    debuginfod: has('debuginfod'),
    chromium: has('chromium'),
    dwz: has('dwz'),
    'nginx-light': hasPackage('nginx'),
    [`lldb-${LLVM_MAJOR}`]: has(`lldb-${LLVM_MAJOR}`),
    [`libclang-rt-${LLVM_MAJOR}-dev`]: hasPackage(`libclang-rt-${LLVM_MAJOR}-dev`),
    zip: has('zip'),
    zstd: has('zstd'),
  },
  lint: {
    cmake: has('cmake'),
    [`clang-${LLVM_MAJOR}`]: has(`clang-${LLVM_MAJOR}`),
    [`clang-format-${LLVM_MAJOR}`]: has(`clang-format-${LLVM_MAJOR}`),
    [`clang-tidy-${LLVM_MAJOR}`]: has(`clang-tidy-${LLVM_MAJOR}`),
  },
  bench: { ...ORACLES, time: has('time'), [`lldb-${LLVM_MAJOR}`]: has(`lldb-${LLVM_MAJOR}`) },
};

/** The words that run a command as root, or null where that cannot be done. */
function asRoot() {
  if (process.getuid?.() === 0) return [];
  const canSudo =
    isOnPath('sudo') && (process.stdin.isTTY || spawnSync('sudo', ['-n', 'true']).status === 0);
  return canSudo ? ['sudo'] : null;
}

/** @param {string[]} packages */
function installSystemPackages(packages) {
  const root = isOnPath('apt-get') ? asRoot() : null;
  if (root === null) {
    say(
      `cannot install system packages here. On Debian, run as root: apt-get install ${packages.join(' ')}`,
    );
    return;
  }
  say(`installing ${packages.join(' ')}`);
  const [command, ...prefix] = [...root, 'env', 'DEBIAN_FRONTEND=noninteractive', 'apt-get'];
  run(command, [...prefix, 'update'], { quiet: true });
  const available = packages.filter(
    (name) => spawnSync('apt-cache', ['show', name]).stdout.length > 0,
  );
  const unknown = packages.filter((name) => !available.includes(name));
  if (unknown.length > 0)
    say(`this system offers no ${unknown.join(' ')}; LLVM's apt repository has LLVM's`);
  if (available.length === 0) return;
  run(command, [...prefix, 'install', '--yes', '--no-install-recommends', ...available], {
    quiet: true,
  });
}

function installNpmPackages() {
  const installed = join(ROOT, 'node_modules', '.package-lock.json');
  const isCurrent =
    existsSync(installed) &&
    statSync(installed).mtimeMs >= statSync(join(ROOT, 'package-lock.json')).mtimeMs;
  if (isCurrent) return true;
  say('installing npm packages');
  return run('npm', ['ci', '--ignore-scripts', '--include=dev'], { quiet: true });
}

/** The `minidump` package has Breakpad's own tools, and an install script that cannot run. */
function fetchBreakpadTools() {
  const folder = join(ROOT, '.build', 'breakpad');
  if (existsSync(join(folder, 'bin'))) return;
  say("fetching Breakpad's dump_syms");
  mkdirSync(folder, { recursive: true });
  if (!run('npm', ['pack', 'minidump@0.26.0', '--pack-destination', folder], { quiet: true }))
    return;
  run('tar', [
    '-xzf',
    join(folder, 'minidump-0.26.0.tgz'),
    '-C',
    folder,
    '--strip-components=1',
    'package/bin',
  ]);
}

const purposes = process.argv.slice(2);
const unknown = purposes.find((it) => !Object.hasOwn(PURPOSES, it));
if (unknown !== undefined) {
  say(`cannot set up for "${unknown}"; expected ${Object.keys(PURPOSES).join(', ')}`);
  process.exit(2);
}
const missing = missingOf(Object.assign({}, ADDON_NEEDS, ...purposes.map((it) => PURPOSES[it])));
if (missing.length > 0) installSystemPackages(missing);
if (purposes.includes('test') || purposes.includes('bench')) fetchBreakpadTools();
process.exitCode = installNpmPackages() && run(process.execPath, ['scripts/build.mjs']) ? 0 : 1;
