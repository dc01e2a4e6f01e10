// What `npm start` shows: a real native stack, symbolized by the CLI.

import { execFileSync, spawnSync } from 'node:child_process';
import { copyFileSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { ROOT } from '../native/config.mjs';
import { isOnPath } from '../native/system.mjs';

/** @param {string} folder @returns {[file: string, addresses: string[]]} */
function captureFromProgram(folder) {
  copyFileSync(join(ROOT, 'scripts', 'demo', 'shop.cc'), join(folder, 'shop.cc'));
  execFileSync(
    'c++',
    ['-g', '-O2', '-no-pie', `-fdebug-prefix-map=${folder}=/src`, '-o', 'shop', 'shop.cc'],
    { cwd: folder },
  );
  return ['shop', execFileSync(join(folder, 'shop'), { encoding: 'utf8' }).trim().split('\n')];
}

/** Without a compiler, Node's own stack serves. @returns {[file: string, addresses: string[]]} */
function captureFromNode() {
  const report = /** @type {{ nativeStack: { pc: string, symbol: string }[] }} */ (
    process.report.getReport()
  );
  const frames = report.nativeStack.filter((it) => it.symbol.includes('::'));
  return [process.execPath, frames.map((it) => `0x${BigInt(it.pc).toString(16)}`)];
}

const folder = mkdtempSync(join(tmpdir(), 'symlight-demo-'));
try {
  const canCompile = process.platform === 'linux' && isOnPath('c++');
  const [file, addresses] = canCompile ? captureFromProgram(folder) : captureFromNode();
  const args = ['symbolize', '--return-addresses', 'all', file, ...addresses];
  console.log(`$ symlight ${args.join(' ')}`);
  const cli = join(ROOT, 'dist', 'cli', 'main.js');
  process.exitCode =
    spawnSync(process.execPath, [cli, ...args], { cwd: folder, stdio: 'inherit' }).status ?? 1;
} finally {
  rmSync(folder, { recursive: true });
}
