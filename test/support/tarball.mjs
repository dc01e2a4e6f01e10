import { readFileSync } from 'node:fs';
import { ROOT } from './cli.mjs';

const { dependencies } = JSON.parse(readFileSync(`${ROOT}package.json`));

/** A script that unpacks the tarball beside copies of its declared dependencies, and nothing else. */
export const INSTALL = `mkdir -p node_modules/symlight
  tar -xzf "$(npm pack --silent --ignore-scripts ${ROOT} | tail -n 1)" -C node_modules/symlight --strip-components=1
  for name in ${Object.keys(dependencies).join(' ')}; do
    mkdir -p node_modules/$name; cp -r ${ROOT}node_modules/$name/. node_modules/$name
  done`;
