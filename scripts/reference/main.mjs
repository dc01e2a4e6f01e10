// Writes the API report and the two references. With --check, it fails where one is out of date.

import { execFileSync } from 'node:child_process';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { ROOT } from '../native/config.mjs';
import { say } from '../native/system.mjs';
import { apiDocuments } from './api.mjs';
import { cliDocuments } from './cli.mjs';

const BIOME = join(ROOT, 'node_modules', '.bin', 'biome');

for (const [name, input] of Object.entries({ ...apiDocuments(), ...cliDocuments() })) {
  const path = join(ROOT, name);
  const text = execFileSync(BIOME, ['format', `--stdin-file-path=${name}`], {
    cwd: ROOT,
    input,
    encoding: 'utf8',
  });
  if (!process.argv.includes('--check')) {
    writeFileSync(path, text);
  } else if (!existsSync(path) || readFileSync(path, 'utf8') !== text) {
    say(
      `${name} differs from the code. If the change is meant and breaks no user, run: npm run reference`,
    );
    process.exitCode = 1;
  }
}
