// Compiling for another CPU, against Debian's libraries for it. They are unpacked and not installed.

import { existsSync, mkdirSync, readdirSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { LLVM_MAJOR, ROOT } from '../native/config.mjs';
import { run, say } from '../native/system.mjs';

/** By Node's name for the CPU. @type {Record<string, { debian: string, triple: string }>} */
export const CROSS_TARGETS = {
  x64: { debian: 'amd64', triple: 'x86_64-linux-gnu' },
  arm64: { debian: 'arm64', triple: 'aarch64-linux-gnu' },
};

const PACKAGES = [
  `llvm-${LLVM_MAJOR}-dev`,
  'libdeflate-dev',
  'liblzma-dev',
  'libzstd-dev',
  'zlib1g-dev',
];

/** apt gets a state folder of its own, so that the system's is left as it is. @param {string} debian @param {string} target */
function unpack(debian, target) {
  say(`unpacking Debian's ${debian} libraries`);
  const work = `${target}.partial`;
  rmSync(work, { recursive: true, force: true });
  for (const name of ['lists/partial', 'cache/archives/partial'])
    mkdirSync(join(work, name), { recursive: true });
  writeFileSync(join(work, 'status'), '');
  const settings = [
    `APT::Architecture=${debian}`,
    `APT::Architectures=${debian}`,
    `Dir::State::Lists=${work}/lists`,
    `Dir::State::Status=${work}/status`,
    `Dir::Cache=${work}/cache`,
  ].flatMap((it) => ['-o', it]);
  const options = { cwd: work, quiet: true };
  // A source that has nothing for this CPU fails the update, and is of no account.
  run('apt-get', [...settings, 'update'], options);
  const isDone =
    run('apt-get', [...settings, 'download', ...PACKAGES], options) &&
    readdirSync(work)
      .filter((it) => it.endsWith('.deb'))
      .every((it) => run('dpkg-deb', ['--extract', it, 'root'], options));
  if (isDone) renameSync(join(work, 'root'), target);
  rmSync(work, { recursive: true, force: true });
  return isDone;
}

/** The variables that make node-gyp build for `arch`. Null where that cannot be done. @param {string} arch */
export function crossEnvironment(arch) {
  const { debian, triple } = CROSS_TARGETS[arch];
  const sysroot = join(ROOT, '.build', `sysroot-${arch}`);
  if (!existsSync(sysroot) && !unpack(debian, sysroot)) return null;
  return {
    CC: `${triple}-gcc`,
    CXX: `${triple}-g++`,
    PREBUILD_STRIP_BIN: `${triple}-strip`,
    CXXFLAGS: `-isystem ${sysroot}/usr/include`,
    LDFLAGS: `-L${sysroot}/usr/lib/${triple}`,
    SYMLIGHT_SYSROOT: sysroot,
  };
}
