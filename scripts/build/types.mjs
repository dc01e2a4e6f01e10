// The package's types are one file that holds what is public, and nothing else.

import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Extractor, ExtractorConfig, ExtractorLogLevel } from '@microsoft/api-extractor';
import { ROOT } from '../native/config.mjs';

const WORK = join(ROOT, '.build', 'api');
export const TYPES = join(ROOT, 'dist', 'types');
export const REPORT = join(WORK, 'all.api.md');

/** @type {Record<string, { types?: string, default: string }>} */
const exported = JSON.parse(readFileSync(join(ROOT, 'package.json'), 'utf8')).exports;
export const ENTRIES = Object.entries(exported).flatMap(([path, { types, default: code }]) =>
  types ? { name: `symlight${path.slice(1)}`, types, code } : [],
);

/** @param {string} name */
const namespaceOf = (name) => name.replace('/', '_');

/** API Extractor takes one entry point, so each of ours becomes a namespace of that. */
function extract() {
  mkdirSync(WORK, { recursive: true });
  const entry = join(WORK, 'all.d.ts');
  const lines = ENTRIES.map(({ name, code }) => {
    const path = code.replace('./dist', '../types');
    return `import * as ${namespaceOf(name)} from '${path}';\nexport { ${namespaceOf(name)} };\n`;
  });
  writeFileSync(entry, lines.join(''));
  const compilerOptions = {
    strict: true,
    module: 'nodenext',
    types: ['node'],
    lib: ['es2023', 'esnext.disposable'],
  };
  const quiet = { default: { logLevel: ExtractorLogLevel.None } };
  const config = ExtractorConfig.prepare({
    configObjectFullPath: undefined,
    packageJsonFullPath: join(ROOT, 'package.json'),
    configObject: {
      projectFolder: ROOT,
      mainEntryPointFilePath: entry,
      newlineKind: 'lf',
      compiler: { overrideTsconfig: { compilerOptions, files: [entry] } },
      apiReport: {
        enabled: true,
        reportFileName: 'all',
        reportFolder: WORK,
        reportTempFolder: WORK,
        includeForgottenExports: true,
      },
      dtsRollup: { enabled: true, untrimmedFilePath: join(WORK, 'rollup.d.ts') },
      messages: {
        extractorMessageReporting: {
          ...quiet,
          'ae-forgotten-export': { logLevel: ExtractorLogLevel.Error },
        },
        tsdocMessageReporting: quiet,
      },
    },
  });
  if (
    !Extractor.invoke(config, {
      localBuild: true,
      messageCallback: (it) => {
        it.handled = it.logLevel !== 'error';
      },
    }).succeeded
  )
    throw new Error('a public declaration names a type that the package does not export');
  return readFileSync(join(WORK, 'rollup.d.ts'), 'utf8');
}

export function writeTypes() {
  const rollup = extract();
  const namespaces = /^declare namespace (\w+) \{\s+export (\{[^}]*\})\s+\}\nexport \{ \w+ \}\n/gm;
  const lists = new Map([...rollup.matchAll(namespaces)].map(([, name, list]) => [name, list]));
  const all = rollup
    .replace(namespaces, '')
    .replace(/^declare /gm, 'export declare ')
    .replace(/\n+export \{ \}\s*$/, '\n');
  mkdirSync(TYPES);
  writeFileSync(join(TYPES, 'all.d.ts'), `/// <reference lib="esnext.disposable" />\n\n${all}`);
  for (const { name, types } of ENTRIES)
    writeFileSync(join(ROOT, types), `export ${lists.get(namespaceOf(name))} from './all.js';\n`);
}
