// The CLI reference: the help of every command.

import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { ROOT } from '../native/config.mjs';

/** @param {string[]} command @returns {string[]} a section for it, and for each command under it */
function sectionsOf(command) {
  const help = execFileSync(
    process.execPath,
    [join(ROOT, 'dist', 'cli', 'main.js'), ...command, '--help'],
    { encoding: 'utf8' },
  );
  const inner =
    /^Commands:\n(.*?)\n\n/ms.exec(help)?.[1].match(/(?<=^ {2})(?!help )[\w-]+/gm) ?? [];
  const own = `## ${['symlight', ...command].join(' ')}\n\n\`\`\`text\n${help}\`\`\`\n`;
  return [own, ...inner.flatMap((name) => sectionsOf([...command, name]))];
}

export function cliDocuments() {
  const head =
    '# Command line reference\n\nThe help of every command, as `npm run reference` takes it from the code. [Command line](cli.md) is the guide.\n';
  return { 'docs/cli-reference.md': [head, ...sectionsOf([])].join('\n') };
}
