/** One text, as editors, shells and other systems save it. */
export const SAVED_FORMS = {
  'a byte order mark': (text) => Buffer.from(`\ufeff${text}`),
  'UTF-16': (text) => Buffer.from(`\ufeff${text.replaceAll('\n', '\r\n')}`, 'utf16le'),
  'big-endian UTF-16': (text) => Buffer.from(`\ufeff${text}`, 'utf16le').swap16(),
  'UTF-16 without a mark': (text) => Buffer.from(text, 'utf16le'),
  CRLF: (text) => Buffer.from(text.replaceAll('\n', '\r\n')),
  'blank lines': (text) => Buffer.from(`\n${text.replaceAll('\n', '\n\n')}`),
  'trailing blanks': (text) => Buffer.from(text.replaceAll('\n', ' \t\n')),
  'no last newline': (text) => Buffer.from(text.trimEnd()),
};
