// What Electron's crashReporter posts: a multipart form, by default gzipped and chunked.

import type { IncomingMessage } from 'node:http';
import { Busboy, type BusboyHeaders } from '@fastify/busboy';
import type { Draft, DumpStore } from './dump-store.js';
import { type BodyLimits, bodyOf, HttpError } from './http.js';

const DUMP_FIELD = 'upload_file_minidump';
const FORM_LIMITS = { fields: 256, fieldSize: 2 ** 16, files: 32, parts: 512 };

/** Stores the crash, and gives its ID. */
export async function receiveCrash(
  request: IncomingMessage,
  store: DumpStore,
  limits: BodyLimits,
): Promise<string> {
  if (!/^multipart\/form-data\s*;.*boundary=/i.test(request.headers['content-type'] ?? '')) {
    throw new HttpError(415, `expected multipart/form-data with the file ${DUMP_FIELD}`);
  }
  const form = new Busboy({ headers: request.headers as BusboyHeaders, limits: FORM_LIMITS });
  const body = bodyOf(request, limits);
  const fields = new Map<string, string>();
  let drafting: Promise<Draft> | undefined;
  let abandon = (_: unknown) => {};
  try {
    await new Promise((resolve, reject) => {
      const malformed = (error: Error) =>
        reject(new HttpError(400, `the form cannot be read: ${error.message}`));
      form.on('field', (name, value) => fields.set(name, value));
      form.on('file', (name, file) => {
        file.on('error', malformed);
        if (name !== DUMP_FIELD || drafting) return void file.resume();
        abandon = (error) => file.destroy(error as Error);
        // The store's refusal must reach us before the stream's abort, which would hide it.
        drafting = store.writeDraft(file.iterator({ destroyOnReturn: false }));
        drafting.catch(reject);
      });
      form.on('finish', () => resolve(undefined)).on('error', malformed);
      body.on('error', reject).pipe(form);
    });
    if (!drafting) throw new HttpError(400, `the form has no file ${DUMP_FIELD}`);
    const draft = await drafting;
    await store.commit(draft, Object.fromEntries(fields));
    return draft.id;
  } catch (error) {
    body.destroy();
    abandon(error);
    await drafting?.then(
      (draft) => store.discard(draft),
      () => {},
    );
    throw error;
  }
}
