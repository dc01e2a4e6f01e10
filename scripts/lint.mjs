// Runs every linter and the type checker. With --fix, the formatters rewrite what they can.

import { readdirSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { join } from 'node:path';
import { cmake } from './cmake.mjs';
import { LLVM_MAJOR, ROOT } from './native/config.mjs';
import { run, say } from './native/system.mjs';

const fix = process.argv.includes('--fix');
const cppFiles = readdirSync(join(ROOT, 'native'), { recursive: true, encoding: 'utf8' })
  .filter((name) => /\.(cc|h)$/.test(name))
  .map((name) => join('native', name));

/** @type {Record<string, () => boolean>} */
const checks = {
  Biome: () => run('biome', ['check', '--error-on-warnings', ...(fix ? ['--write'] : [])]),
  tsc: () => ['.', 'scripts', 'scripts/bench'].every((it) => run('tsc', ['--noEmit', '-p', it])),
  layers: () => run(process.execPath, ['scripts/layers.mjs']),
  'the API report': () =>
    run(process.execPath, ['scripts/reference/main.mjs', ...(fix ? [] : ['--check'])]),
  publint: () =>
    run('publint', ['--strict', '--pack', 'npm'], {
      env: { npm_config_ignore_scripts: 'true' },
      quiet: true,
    }),
  attw: () =>
    run('attw', ['--pack', '--no-definitely-typed'], {
      env: { npm_config_ignore_scripts: 'true' },
      quiet: true,
    }),
  'clang-format': () =>
    run(`clang-format-${LLVM_MAJOR}`, [...(fix ? ['-i'] : ['--dry-run', '--Werror']), ...cppFiles]),
  'clang-tidy': () =>
    cmake('configure', '.build/tidy', { CMAKE_CXX_COMPILER: `clang++-${LLVM_MAJOR}` }) &&
    run(
      `run-clang-tidy-${LLVM_MAJOR}`,
      ['-p', '.build/tidy', '-j', String(availableParallelism())],
      { quiet: true },
    ),
};
if (fix) delete checks['clang-tidy'];

const failed = Object.keys(checks).filter((name) => {
  say(`running ${name}`);
  return !checks[name]();
});
if (failed.length > 0) say(`failed: ${failed.join(', ')}`);
process.exitCode = failed.length > 0 ? 1 : 0;
