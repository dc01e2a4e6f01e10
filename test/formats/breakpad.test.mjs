import { describe, expect, test } from 'vitest';
import { Fixture } from '../support/fixture.mjs';
import { createSymbolizer, linesOf, namesOf } from '../support/symbolize.mjs';
import { SAVED_FORMS } from '../support/text.mjs';

const HEAD = `MODULE Linux x86_64 33221100554477668899AABBCCDDEEFF0 my app
INFO CODE_ID 00112233445566778899AABBCCDDEEFF01234567
FILE 7 /src/my dir/a.cc
FILE 3 /src/a.h
`;
const REST = `1000 10 11 7
1010 10 5 3
1020 10 13 7
FUNC 2000 10 0 no lines(int, char)
PUBLIC 1000 0 outer_public
PUBLIC m 1800 0 bare name
PUBLIC 3000 0 last
STACK CFI INIT 1000 30 .cfa: $rsp 8 + .ra: .cfa -8 + ^
STACK CFI 1001 .cfa: $rsp 16 +
`;
const SYM = `${HEAD}INLINE_ORIGIN 0 prod(int)
INLINE_ORIGIN 1 ns::poke()
FUNC m 1000 30 0 outer(int) const
INLINE 0 12 7 0 1008 4 1010 10
INLINE 1 9 3 1 1010 8
${REST}`;
const OLD_SYM = `${HEAD}INLINE_ORIGIN 0 3 prod(int)
INLINE_ORIGIN 1 3 ns::poke()
FUNC m 1000 30 0 outer(int) const
INLINE 0 12 0 1008 4 1010 10
INLINE 1 9 1 1010 8
${REST}`;

const FRAMES = [
  { name: 'ns::poke()', file: '/src/a.h', line: 5 },
  { name: 'prod(int)', file: '/src/a.h', line: 9 },
  { name: 'outer(int) const', file: '/src/my dir/a.cc', line: 12 },
];

const fileOf = (content) => new Fixture({ 'a.sym': content }).source('a.sym');

describe('a Breakpad file', () => {
  const upperCase = (text) =>
    text.replace(/^(?:FUNC m )?[0-9a-f ]+/gm, (it) => it.toUpperCase().replace(' M ', ' m '));

  test.each([
    ['the newer INLINE', SYM],
    ['the older INLINE', OLD_SYM],
    ['upper-case digits', upperCase(SYM)],
    ...Object.entries(SAVED_FORMS).map(([form, save]) => [form, save(SYM)]),
  ])('is read with %s', (_, content) => {
    const [deep, ...others] = createSymbolizer().symbolizeSync(
      fileOf(content),
      [0x1014, 0x1030, 0x1fff, 0x200f, 0x2010, 0x3004],
    );
    expect(linesOf(deep)).toEqual(FRAMES);
    expect(deep.symbol).toEqual({
      name: 'outer(int) const',
      address: 0x1000n,
      size: 0x30,
      offset: 0x14,
    });
    expect(namesOf(others)).toEqual([null, 'bare name', 'no lines(int, char)', null, 'last']);
  });

  test('says what it is, and lists its symbols', async () => {
    const symbolizer = createSymbolizer();
    const source = fileOf(SYM);
    expect(await symbolizer.info(source)).toMatchObject({
      format: 'breakpad',
      architecture: 'x86_64',
      buildId: '00112233445566778899aabbccddeeff01234567',
      debugId: '33221100554477668899AABBCCDDEEFF0',
    });
    const names = [];
    for await (const { name } of symbolizer.symbols(source)) names.push(name);
    expect(names).toEqual(['outer(int) const', 'bare name', 'no lines(int, char)', 'last']);
    expect(await symbolizer.lookupLine(source, 'a.h', 5)).toMatchObject([
      { address: 0x1010n, name: 'ns::poke()' },
      { address: 0x1018n, name: 'prod(int)' },
    ]);
  });

  test('is indexed across chunks, whatever the order of its functions', async () => {
    const count = 60_000;
    const startOf = (index) => ((index * 7919) % count) * 32;
    const records = Array.from(
      { length: count },
      (_, at) =>
        `FUNC ${startOf(at).toString(16)} 10 0 f${at}\n${startOf(at).toString(16)} 10 ${at + 1} 3\n`,
    );
    const results = await createSymbolizer().symbolize(
      fileOf(HEAD + records.join('')),
      records.flatMap((_, at) => [startOf(at) + 15, startOf(at) + 16]),
    );
    expect(results.map(({ frames: [it] }) => (it ? `${it.name}:${it.line}` : '')).join()).toBe(
      records.map((_, at) => `f${at}:${at + 1},`).join(),
    );
  });

  test('has its bad records reported, and its good ones kept', () => {
    const symbolizer = createSymbolizer();
    expect(
      linesOf(symbolizer.symbolizeSync(fileOf(SYM.replace('FUNC 2000', 'FUNC zzzz')), [0x1014])[0]),
    ).toEqual(FRAMES);
    expect(symbolizer.diagnostics).toMatchObject([
      { code: 'malformed-lines', message: expect.stringContaining('line 13 ') },
    ]);
  });
});
