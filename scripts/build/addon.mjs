import { existsSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { ROOT } from '../native/config.mjs';
import { localNodeDir, run, say } from '../native/system.mjs';
import { ADDON_NEEDS, explainFallback, missingOf } from '../native/toolchain.mjs';
import { CROSS_TARGETS, crossEnvironment } from './cross.mjs';
import { refresh } from './refresh.mjs';

const INPUTS = ['native', 'binding.gyp', 'scripts/native/config.mjs'];

/** @param {string} arch @param {NodeJS.ProcessEnv} tools */
function compile(arch, tools = {}) {
  say(`compiling the addon for ${arch}, which takes about a minute`);
  const env = { JOBS: 'max', npm_config_nodedir: localNodeDir() ?? undefined, ...tools };
  const args = ['--napi', '--strip', '--arch', arch, '--target', process.versions.node];
  const isDone = run('prebuildify', args, { env, quiet: true });
  // The loader would prefer what a failure leaves there.
  rmSync(join(ROOT, 'build'), { recursive: true, force: true });
  return isDone;
}

/** @param {string} arch */
const outputOf = (arch) => `prebuilds/${process.platform}-${arch}`;

/** Where its tools are missing it says so, and that is no failure. */
export function buildOwnAddon() {
  const missing = missingOf(ADDON_NEEDS);
  if (missing.length > 0) say(explainFallback(missing));
  return (
    missing.length > 0 ||
    refresh('addon', INPUTS, outputOf(process.arch), () => compile(process.arch))
  );
}

/**
 * Builds the prebuilds of other CPUs. Without `isWanted` it only removes those that are out of
 * date, so that none is ever packed beside newer code.
 * @param {boolean} isWanted
 */
export function buildOtherAddons(isWanted) {
  const others = Object.keys(CROSS_TARGETS).filter(
    (arch) => arch !== process.arch && (isWanted || existsSync(join(ROOT, outputOf(arch)))),
  );
  const make = (/** @type {string} */ arch) => {
    if (!isWanted)
      say(`removed ${outputOf(arch)}, which was out of date; "npm run prebuilds" makes it`);
    const tools = isWanted ? crossEnvironment(arch) : null;
    return tools !== null && compile(arch, tools);
  };
  return others
    .map((arch) => refresh(`addon-${arch}`, INPUTS, outputOf(arch), () => make(arch)))
    .every((it) => it || !isWanted);
}
