import { spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { progress, WORKSPACE } from './workspace.mjs';

const installed = new Map<string, string | null>();

/** A program from crates.io, built on first use. Null where it will not install. */
export function fromCrate(name: string, ...cargoArgs: string[]): string | null {
  const root = join(WORKSPACE, 'peers');
  const path = join(root, 'bin', name);
  if (!installed.has(name)) {
    if (!existsSync(path)) {
      progress(`building ${name} with cargo`);
      spawnSync('cargo', ['install', '--root', root, name, ...cargoArgs], { stdio: 'ignore' });
    }
    installed.set(name, existsSync(path) ? path : null);
  }
  return installed.get(name) ?? null;
}

export function fromSystem(name: string): string | null {
  return spawnSync(name, ['--version']).error ? null : name;
}

export function versionOf(program: string | null): string {
  if (program === null) return 'absent';
  const text = spawnSync(program, ['--version'], { encoding: 'utf8' }).stdout;
  return /\d+(\.\d+)+/.exec(text)?.[0] ?? 'unknown version';
}

export interface Peer {
  name: string;
  /** Null where it is absent. */
  program(): string | null;
  /** Its arguments for demangled names, lines and inlined frames of addresses in a file. */
  args(path: string): string[];
  /** Set where it cannot read addresses from standard input. */
  takesArguments?: boolean;
}

const addr2lineArgs = (path: string) => ['-a', '-f', '-i', '-C', '-e', path];

export const LLVM: Peer = {
  name: 'llvm-symbolizer',
  program: () => fromSystem('llvm-symbolizer-22'),
  args: (path) => ['--addresses', `--obj=${path}`],
};

export const BLAZESYM: Peer = {
  name: 'blazecli',
  program: () => fromCrate('blazecli'),
  args: (path) => ['symbolize', 'elf', '--path', path],
  takesArguments: true,
};

export const PEERS: Peer[] = [
  LLVM,
  { name: 'GNU addr2line', program: () => fromSystem('addr2line'), args: addr2lineArgs },
  {
    name: 'gimli addr2line',
    program: () => fromCrate('addr2line', '--features', 'bin'),
    args: addr2lineArgs,
  },
  BLAZESYM,
];
