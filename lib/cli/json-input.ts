import type { Readable } from 'node:stream';
import { SymlightError } from '../core/errors.js';
import { lineBatches } from './stdin.js';

const MAX_DOCUMENT_BYTES = 2 ** 28;

/** The JSON objects in a stream: one on each line, or each spread over lines as `jq` prints them. */
export async function* jsonDocuments(stream: Readable): AsyncGenerator<unknown> {
  let pending = '';
  let problem = 'it holds no JSON';
  for await (const batch of lineBatches(stream, MAX_DOCUMENT_BYTES)) {
    for (const line of batch.toString().split(/\r\n?|\n/)) {
      pending += line;
      if (pending.length > MAX_DOCUMENT_BYTES)
        throw new SymlightError('limit-exceeded', null, 'a document has more than 256 MiB');
      // Only a line that both starts at the margin and closes an object can end a document.
      if (
        !/^(?:\}|\s*\{.*\})\s*$/s.test(line) ||
        (line.trim() !== pending.trim() && line.trim() !== '}')
      )
        continue;
      let document: unknown;
      try {
        document = JSON.parse(pending);
      } catch (error) {
        problem = (error as Error).message;
        continue;
      }
      [pending, problem] = ['', ''];
      yield document;
    }
  }
  if (pending.trim() !== '' || problem)
    throw new SymlightError(
      'malformed-file',
      null,
      `it is not whole JSON: ${problem || 'it is cut short'}`,
    );
}
