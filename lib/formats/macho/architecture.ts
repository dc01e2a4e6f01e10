const CPU_TYPES: Record<number, string> = {
  7: 'x86',
  16777223: 'x86_64',
  12: 'arm',
  16777228: 'arm64',
  33554444: 'arm64_32',
  18: 'ppc',
  16777234: 'ppc64',
};

/** Variants that a universal file can hold side by side, by name and subtype. */
const VARIANTS: Record<string, string> = {
  'x86_64 8': 'x86_64h',
  'arm64 2': 'arm64e',
  'arm 6': 'armv6',
  'arm 9': 'armv7',
  'arm 11': 'armv7s',
  'arm 12': 'armv7k',
};

const ALIASES = new Map([
  ['aarch64', 'arm64'],
  ['x64', 'x86_64'],
  ['amd64', 'x86_64'],
  ['x86-64', 'x86_64'],
  ['i386', 'x86'],
  ['i686', 'x86'],
  ['ia32', 'x86'],
]);

export function architectureOf(type: number, subtype: number): string {
  const name = CPU_TYPES[type] ?? `cpu-type-${type}`;
  return VARIANTS[`${name} ${subtype & 0xffffff}`] ?? name;
}

/** Takes the names that Node, Debian and LLVM use too. */
export function canonicalArchitecture(name: string): string {
  return ALIASES.get(name.toLowerCase()) ?? name.toLowerCase();
}
