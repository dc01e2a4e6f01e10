import { spawnSync } from 'node:child_process';
import { join } from 'node:path';
import { ROOT } from './config.mjs';

/** Runs the CLI once on Node's own binary, and has it save the code that V8 compiled for that. */
export function writeCodeCache() {
  const env = {
    ...process.env,
    SYMLIGHT_WRITE_CODE_CACHE: '1',
    SYMLIGHT_CACHE_DIR: 'off',
    DEBUGINFOD_URLS: '',
  };
  const cli = join(ROOT, 'dist', 'cli', 'main.js');
  spawnSync(process.execPath, [cli, 'symbolize', process.execPath], { env, input: '1000000\n' });
}
