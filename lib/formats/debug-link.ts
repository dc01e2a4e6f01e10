/** .gnu_debuglink: a file's name, padding to four bytes, and the file's CRC-32. */
export function parseDebugLink(
  bytes: Buffer,
  littleEndian: boolean,
): { name: string; crc: number } | null {
  const nameEnd = bytes.indexOf(0);
  const at = (nameEnd + 4) & ~3;
  if (nameEnd <= 0 || at + 4 > bytes.length) return null;
  return {
    name: bytes.toString('utf8', 0, nameEnd),
    crc: littleEndian ? bytes.readUInt32LE(at) : bytes.readUInt32BE(at),
  };
}
