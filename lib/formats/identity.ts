// What tells one build from another, across the spellings of three platforms.

export interface ModuleId {
  /** Lower-case hexadecimal: an ELF build ID, a Mach-O UUID, or a PDB's GUID followed by its age. */
  readonly buildId: string | null;
  /** Breakpad's spelling: 32 upper-case digits, then an age. For ELF it is only part of the ID. */
  readonly debugId: string | null;
}

/** A GUID's first three fields are little-endian numbers, and are shown as numbers. */
function formatGuid(bytes: Uint8Array): string {
  const guid = Buffer.alloc(16);
  guid.set(bytes.subarray(0, 16));
  guid.subarray(0, 4).swap32();
  guid.subarray(4, 8).swap16();
  return guid.toString('hex').toUpperCase();
}

export function elfId(buildId: string | null): ModuleId {
  return { buildId, debugId: buildId && `${formatGuid(Buffer.from(buildId, 'hex'))}0` };
}

export function machOId(uuid: string | null): ModuleId {
  return { buildId: uuid, debugId: uuid && `${uuid.toUpperCase()}0` };
}

export function pdbId(guid: Uint8Array, age: number): ModuleId {
  const debugId = `${formatGuid(guid)}${age.toString(16).toUpperCase()}`;
  return { buildId: debugId.toLowerCase(), debugId };
}

/** A PDB's ID can have an odd number of digits. This is how it is kept as bytes, as in GSYM. */
export function wholeBytes(buildId: string): string {
  return buildId.length % 2 === 0 ? buildId : `${buildId.slice(0, 32)}0${buildId.slice(32)}`;
}

/** Its debug ID; or where only a bare ID is known, those that it would have on each platform. */
export function debugIdsOf({ buildId, debugId }: ModuleId): string[] {
  if (debugId !== null || buildId === null) return debugId === null ? [] : [debugId];
  const asElf = buildId.length % 2 === 0 ? [elfId(buildId).debugId] : [];
  const asIs =
    buildId.length === 32
      ? [machOId(buildId).debugId]
      : buildId.length > 32 && buildId.length < 40
        ? [buildId.toUpperCase()]
        : [];
  return [...asIs, ...asElf].filter((it) => it !== null);
}

export function isSameBuild(wanted: ModuleId, candidate: ModuleId): boolean {
  if (wanted.buildId !== null && candidate.buildId !== null) {
    if (wholeBytes(wanted.buildId) === wholeBytes(candidate.buildId)) return true;
    if (wanted.buildId.length === candidate.buildId.length) return false;
  }
  return debugIdsOf(candidate).some((it) => debugIdsOf(wanted).includes(it));
}

export function hasId({ buildId, debugId }: ModuleId): boolean {
  return buildId !== null || debugId !== null;
}

/** The last part of a path from any system. Null where it could not safely be a file's name. */
export function safeBaseName(path: string | null): string | null {
  const name = path?.slice(Math.max(path.lastIndexOf('/'), path.lastIndexOf('\\')) + 1) ?? '';
  return /^\.{0,2}$|[\p{Cc}\p{Cs}:]/u.test(name) || name.length > 255 ? null : name;
}
