import { run } from './native/system.mjs';

/**
 * Drives native/CMakeLists.txt through cmake-js.
 * @param {'configure' | 'build'} action
 * @param {string} output the build folder
 * @param {Record<string, string>} definitions
 */
export function cmake(action, output, definitions) {
  const defined = Object.entries(definitions).map(([name, value]) => `--CD${name}=${value}`);
  return run('cmake-js', [action, '--directory', 'native', '--out', output, ...defined], {
    quiet: true,
  });
}
