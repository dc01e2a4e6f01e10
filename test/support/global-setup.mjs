import { mkdtempSync, realpathSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

export default function setup(project) {
  const folder = realpathSync(mkdtempSync(join(tmpdir(), 'symlight-test-')));
  project.provide('scratch', folder);
  return () => rmSync(folder, { recursive: true, force: true });
}
