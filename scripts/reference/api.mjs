// The API report, and the API reference, both from the built declarations.

import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { ENTRIES, REPORT, TYPES } from '../build/types.mjs';
import { ROOT } from '../native/config.mjs';

/** @param {string} path */
const read = (path) => readFileSync(path, 'utf8');

function reference() {
  const blocks = read(join(TYPES, 'all.d.ts'))
    .replace(/^ +#private;\n/gm, '')
    .split(/\n\n+(?=\S)/);
  /** @param {string} name */
  const declarationOf = (name) => {
    const pattern = new RegExp(`^export declare \\w+ ${name}\\b`, 'm');
    return blocks
      .filter((it) => pattern.test(it))
      .join('\n')
      .replace(/^export declare /gm, '')
      .trim();
  };
  const sections = ENTRIES.map(({ name, types }) => {
    const names = read(join(ROOT, types)).match(/(?<=^ {8})\w+/gm) ?? [];
    // Functions and classes come before the types that they use.
    const isType = (/** @type {string} */ it) =>
      Number(/^(?:interface|type) /m.test(declarationOf(it)));
    names.sort((a, b) => isType(a) - isType(b) || a.localeCompare(b, 'en'));
    return `## \`${name}\`\n\n${names.map((it) => `### ${it}\n\n\`\`\`ts\n${declarationOf(it)}\n\`\`\`\n`).join('\n')}`;
  });
  return `# API reference\n\nEvery export, as \`npm run reference\` takes it from the code. [Library](api.md) is the guide.\n\n${sections.join('\n')}`;
}

/** By the path that each belongs at. */
export function apiDocuments() {
  return {
    'api-report.md': read(REPORT).replace(
      /^ *\/\/ (?:@public.*|\(undocumented\)|\(No @packageDocumentation.*)\n/gm,
      '',
    ),
    'docs/api-reference.md': reference(),
  };
}
