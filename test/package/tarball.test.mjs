import { readFileSync } from 'node:fs';
import { describe, test } from 'vitest';
import { hex, ROOT, runNode } from '../support/cli.mjs';
import { has, once } from '../support/fixture.mjs';
import { buildChain, chainFrames } from '../support/programs.mjs';
import { expectFrames, isNative } from '../support/symbolize.mjs';

/** The tarball, unpacked beside copies of its declared dependencies and nothing else. */
const installed = once(() => {
  const { dependencies } = JSON.parse(readFileSync(`${ROOT}package.json`));
  return buildChain(`gcc -g -O2 chain.c -o a
    mkdir -p node_modules/symlight
    tar -xzf "$(npm pack --silent --ignore-scripts ${ROOT} | tail -n 1)" -C node_modules/symlight --strip-components=1
    for name in ${Object.keys(dependencies).join(' ')}; do cp -r ${ROOT}node_modules/$name node_modules/; done`);
});

describe.runIf(isNative && has('gcc', 'npm', 'llvm-nm-22'))('the packed tarball', () => {
  test.each([
    ['a.mjs', "import { Symbolizer } from 'symlight';"],
    ['a.cjs', "const { Symbolizer } = require('symlight');"],
  ])('gives inlined frames to %s', (name, header) => {
    const fixture = installed();
    const call = `new Symbolizer().symbolizeSync({ kind: 'file', path: 'a' }, ['${hex(fixture.address('a', 'in_poke'))}'])`;
    const { stdout } = runNode(
      [fixture.write(name, `${header}\nconsole.log(JSON.stringify(${call}[0].frames));`)],
      { cwd: fixture.folder },
    );
    expectFrames({ frames: JSON.parse(stdout) }, chainFrames(fixture));
  });
});
