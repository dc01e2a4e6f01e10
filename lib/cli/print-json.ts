import { HIGH, LOW } from '../core/address.js';
import { toJson } from '../core/printable.js';
import type { SymbolizeColumns } from '../core/results.js';
import { EncodedStrings, encode, Output } from './output.js';

const PIECES = {
  address: '{"address":"',
  frames: '","frames":[',
  firstName: '{"name":',
  nextName: ',{"name":',
  file: ',"file":',
  line: ',"line":',
  column: ',"column":',
  close: '}',
  noSymbol: '],"symbol":null',
  symbolName: '],"symbol":{"name":',
  symbolAddress: ',"address":"',
  size: '","size":',
  offset: ',"offset":',
  module: ',"module":',
  reason: ',"reason":',
  end: '}\n',
  null: 'null',
};

const bytes = Object.fromEntries(
  Object.entries(PIECES).map(([key, text]) => [key, encode(text)]),
) as Record<keyof typeof PIECES, Uint8Array>;

/** Each SymbolizeResult as one line of JSON, written straight from the columns. */
export function printJson(columns: SymbolizeColumns): void {
  const words = new Uint32Array(columns.address.buffer, columns.address.byteOffset);
  const strings = new EncodedStrings(columns.strings, toJson);
  const modules = new EncodedStrings(columns.modules.map(toJson), (json) => json);
  const out = new Output();
  const text = (key: Uint8Array, table: EncodedStrings, index: number) => {
    out.bytes(key);
    out.bytes(index < 0 ? bytes.null : table.get(index));
  };
  const count = (key: Uint8Array, value: number) => {
    out.bytes(key);
    if (value === 0) out.bytes(bytes.null);
    else out.decimal(value);
  };

  for (let slot = 0; slot < columns.address.length; slot++) {
    const high = words[slot * 2 + HIGH];
    const low = words[slot * 2 + LOW];
    out.bytes(bytes.address);
    out.hex(high, low);
    out.bytes(bytes.frames);
    const first = columns.firstFrame[slot];
    for (let at = first; at < first + columns.frameCount[slot]; at++) {
      text(at === first ? bytes.firstName : bytes.nextName, strings, columns.frameName[at]);
      text(bytes.file, strings, columns.frameFile[at]);
      count(bytes.line, columns.frameLine[at]);
      count(bytes.column, columns.frameColumn[at]);
      out.bytes(bytes.close);
    }
    if (columns.symbolName[slot] < 0) {
      out.bytes(bytes.noSymbol);
    } else {
      const offset = columns.symbolOffset[slot];
      text(bytes.symbolName, strings, columns.symbolName[slot]);
      out.bytes(bytes.symbolAddress);
      out.hex((high + Math.floor((low - offset) / 2 ** 32)) >>> 0, (low - offset) >>> 0);
      count(bytes.size, columns.symbolSize[slot]);
      out.bytes(bytes.offset);
      out.decimal(offset);
      out.bytes(bytes.close);
    }
    text(bytes.module, modules, columns.module[slot]);
    text(bytes.reason, strings, columns.reason[slot]);
    out.bytes(bytes.end);
  }
  out.flush();
}
