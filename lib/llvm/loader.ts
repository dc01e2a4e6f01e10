import { join } from 'node:path';
import { SymlightError } from '../core/errors.js';
import { expected } from '../core/options.js';
import type { Addon } from './addon.js';

/** Which backend a Symbolizer made now would use. */
export type BackendStatus =
  | { backend: 'native'; llvmVersion: string; addonPath: string }
  | { backend: 'js'; problem: string; remedy: string };

export type Loaded =
  { addon: Addon; path: string } | { addon: null; problem: string; remedy: string; cause?: Error };

export const PACKAGE_ROOT = join(__dirname, '..', '..');

const BUILD_REMEDY =
  'Install LLVM 22 and a C++ compiler (on Debian: apt-get install g++ make python3 llvm-22-dev ' +
  'libdeflate-dev liblzma-dev libzstd-dev zlib1g-dev), then run "npm rebuild symlight".';

let attempt: Loaded | undefined;

function tryLoading(): Loaded {
  let path: string;
  try {
    path = (require('node-gyp-build') as { resolve(folder: string): string }).resolve(PACKAGE_ROOT);
  } catch (error) {
    const problem = `this install has no addon for ${process.platform}-${process.arch}`;
    return { addon: null, problem, remedy: BUILD_REMEDY, cause: error as Error };
  }
  try {
    return { addon: require(path) as Addon, path };
  } catch (error) {
    const problem = `the addon would not load (${(error as Error).message.split('\n')[0]})`;
    return { addon: null, problem, remedy: BUILD_REMEDY, cause: error as Error };
  }
}

/** What SYMLIGHT_BACKEND forces, if anything. */
export function forcedBackend(): 'js' | 'native' | null {
  const value = process.env.SYMLIGHT_BACKEND?.trim().toLowerCase();
  if (!value) return null;
  if (value === 'js' || value === 'native') return value;
  throw new RangeError(expected('SYMLIGHT_BACKEND', "'js' or 'native'", value));
}

/** Loads the addon on first use, and remembers a failure. */
export function loadAddon(forced: 'js' | 'native' | null): Loaded {
  if (forced === 'js') {
    const problem = 'SYMLIGHT_BACKEND=js turns the addon off';
    return { addon: null, problem, remedy: 'Unset SYMLIGHT_BACKEND.' };
  }
  attempt ??= tryLoading();
  return attempt;
}

/** For what cannot be done without the addon. `need` says why it is needed. */
export function requireAddon(loaded: Loaded, need: string, path: string | null = null): Addon {
  if (loaded.addon) return loaded.addon;
  const message = `${need}, but ${loaded.problem}. ${loaded.remedy}`;
  throw new SymlightError('addon-unavailable', path, message, loaded.cause);
}

/** Says whether the addon is in use; and if not, why not and how to get it. */
export function backendStatus(): BackendStatus {
  const loaded = loadAddon(forcedBackend());
  return loaded.addon
    ? { backend: 'native', llvmVersion: loaded.addon.llvmVersion, addonPath: loaded.path }
    : { backend: 'js', problem: loaded.problem, remedy: loaded.remedy };
}
