import { describe, expect, test } from 'vitest';
import { Fixture } from '../support/fixture.mjs';
import { createSymbolizer, namesOf, symbolizeOne } from '../support/symbolize.mjs';
import { SAVED_FORMS } from '../support/text.mjs';

const KALLSYMS = `0000000000000000 A fixed_percpu_data
0000000000001000 A cpu_debug_store
ffffffff81000000 T _stext
ffffffff81000000 T startup_64
ffffffff81000100 t do_idle
ffffffff81000400 T _etext
ffffffff82000000 D jiffies
ffffffffc0002000 t ext4_write\t[ext4]
ffffffffc0001000 t ext4_read\t[ext4]
ffffffffc0800000 t nf_hook\t[nf_tables]
`;

const kernel = (content) => ({
  kind: 'kernel',
  kallsyms: new Fixture().write('kallsyms', content),
});

const ADDRESSES = [
  'ffffffff81000001',
  'ffffffff810003ff',
  'ffffffff82000000',
  'ffffffffc0001fff',
  'ffffffffc0800010',
];
const NAMES = ['startup_64', 'do_idle', 'jiffies', 'ext4_read', 'nf_hook'];
const MODULES = ['[kernel]', '[kernel]', '[kernel]', '[ext4]', '[nf_tables]'];

describe('kallsyms', () => {
  test.each([
    ['plain text', (it) => it],
    ['upper-case digits', (it) => it.replace(/^\w+/gm, (word) => word.toUpperCase())],
    ...Object.entries(SAVED_FORMS),
  ])('gives names and modules from %s', (_, save) => {
    const symbolizer = createSymbolizer();
    const results = symbolizer.symbolizeSync(kernel(save(KALLSYMS)), ADDRESSES);
    expect(namesOf(results)).toEqual(NAMES);
    expect(results.map((it) => it.module.path)).toEqual(MODULES);
    expect(results[1].symbol).toEqual({
      name: 'do_idle',
      address: 0xffffffff81000100n,
      size: null,
      offset: 0x2ff,
    });
    expect(symbolizer.diagnostics).toEqual([]);
  });

  test.each([
    ['a per-CPU offset', '1000'],
    ['an address below the kernel', 'ffffffff80ffffff'],
    ['an address after the end of the text', 'ffffffff81000400'],
    ['the gap between two modules', 'ffffffffc0400000'],
    ['an address far past the last symbol', 'ffffffffd0000000'],
  ])('has no name for %s', (_, address) => {
    expect(symbolizeOne(kernel(KALLSYMS), address).reason).toBe('unknown-address');
  });

  test('says when the kernel hides its addresses', () => {
    const hidden = KALLSYMS.replace(/^\w+/gm, '0000000000000000');
    const results = createSymbolizer().symbolizeSync(kernel(hidden), [0, ADDRESSES[0]]);
    expect(results).toMatchObject(Array(2).fill({ frames: [], reason: 'addresses-hidden' }));
  });

  test('skips and reports a line that is no symbol', () => {
    const symbolizer = createSymbolizer();
    const source = kernel(KALLSYMS.replace('ffffffff82', 'oops\nffffffff82'));
    expect(namesOf(symbolizer.symbolizeSync(source, ADDRESSES))).toEqual(NAMES);
    expect(symbolizer.diagnostics).toMatchObject([
      { code: 'malformed-lines', message: expect.stringContaining('line 7 ') },
    ]);
  });

  test('is a file format too', () => {
    const source = { kind: 'file', data: Buffer.from(KALLSYMS) };
    expect(namesOf(createSymbolizer().symbolizeSync(source, ADDRESSES))).toEqual(NAMES);
  });
});
