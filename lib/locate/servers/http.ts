import { createWriteStream } from 'node:fs';
import { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { setTimeout as sleep } from 'node:timers/promises';
import { createGunzip } from 'node:zlib';

const MAX_REDIRECTS = 5;
const ATTEMPTS = 3;
const FIRST_PAUSE_MS = 100;
/** A whole download may take so many times the time-out, so that a trickle ends too. */
const TIMEOUTS_IN_ALL = 60;
/** Stores on S3 answer 403 for what they do not have. */
const MISS_STATUSES = [403, 404, 410];

export interface Limits {
  /** The longest wait for a reply, and for each further piece of it. */
  timeoutMs: number;
  /** Once inflated. */
  maxBytes: number;
}

/** A download failed. `isFinal` where trying again would end the same way. */
export class DownloadError extends Error {
  readonly isFinal: boolean;

  constructor(message: string, isFinal: boolean) {
    super(message);
    this.isFinal = isFinal;
  }
}

async function follow(
  first: URL,
  headers: Record<string, string>,
  signal: AbortSignal,
): Promise<Response> {
  let url = first;
  let isOwnHost = true;
  for (let redirects = 0; redirects <= MAX_REDIRECTS; redirects++) {
    const response = await fetch(url, {
      headers: isOwnHost ? headers : {},
      redirect: 'manual',
      signal,
    });
    const location = response.headers.get('location');
    if (response.status < 300 || response.status >= 400 || location === null) return response;
    await response.body?.cancel();
    url = new URL(location, url);
    if (!/^https?:$/.test(url.protocol))
      throw new DownloadError(`it redirects to a ${url.protocol} URL`, true);
    isOwnHost &&= url.origin === first.origin;
  }
  throw new DownloadError('it redirects too often', true);
}

/** Some stores serve gzip without saying so. */
async function* inflated(chunks: AsyncIterableIterator<Uint8Array>): AsyncGenerator<Uint8Array> {
  let head = Buffer.alloc(0);
  for (let next = await chunks.next(); !next.done; next = await chunks.next()) {
    head = Buffer.concat([head, next.value]);
    if (head.length >= 2) break;
  }
  async function* all() {
    yield head;
    yield* chunks;
  }
  yield* head[0] === 0x1f && head[1] === 0x8b
    ? Readable.from(all()).compose(createGunzip())
    : all();
}

async function attemptDownload(
  url: URL,
  headers: Record<string, string>,
  path: string,
  limits: Limits,
  closed: AbortSignal,
): Promise<boolean> {
  const controller = new AbortController();
  const abort = (message: string) => controller.abort(new DownloadError(message, false));
  const idle = setTimeout(abort, limits.timeoutMs, `it was silent for ${limits.timeoutMs} ms`);
  const whole = setTimeout(
    abort,
    Math.min(2 ** 31 - 1, limits.timeoutMs * TIMEOUTS_IN_ALL),
    'it is too slow',
  );
  const onClose = () => controller.abort(new DownloadError('the Symbolizer was closed', true));
  closed.addEventListener('abort', onClose);
  try {
    if (closed.aborted) onClose();
    const response = await follow(url, headers, controller.signal);
    if (MISS_STATUSES.includes(response.status)) return false;
    if (response.status !== 200 || !response.body) {
      throw new DownloadError(
        `it answered ${response.status}`,
        response.status < 500 && ![408, 429].includes(response.status),
      );
    }
    const tooLarge = new DownloadError(
      `the file is larger than the limit of ${limits.maxBytes} bytes`,
      true,
    );
    if (Number(response.headers.get('content-length')) > limits.maxBytes) throw tooLarge;
    async function* counted(chunks: AsyncIterable<Uint8Array>) {
      let size = 0;
      for await (const chunk of chunks) {
        idle.refresh();
        size += chunk.length;
        if (size > limits.maxBytes) throw tooLarge;
        yield chunk;
      }
    }
    await pipeline(
      counted(inflated(response.body[Symbol.asyncIterator]())),
      createWriteStream(path),
    );
    return true;
  } catch (error) {
    if (controller.signal.aborted) throw controller.signal.reason;
    if (error instanceof DownloadError || (error as NodeJS.ErrnoException).syscall) throw error;
    const cause = (error as Error).cause as NodeJS.ErrnoException | undefined;
    throw new DownloadError(cause?.message || cause?.code || (error as Error).message, false);
  } finally {
    clearTimeout(idle);
    clearTimeout(whole);
    closed.removeEventListener('abort', onClose);
    controller.abort();
  }
}

/** Streams a file to `path`. False where the server has none. Errors of the disk come as they are. */
export async function download(
  url: URL,
  headers: Record<string, string>,
  path: string,
  limits: Limits,
  closed: AbortSignal,
): Promise<boolean> {
  for (let attempt = 1; ; attempt++) {
    try {
      return await attemptDownload(url, headers, path, limits, closed);
    } catch (error) {
      if (!(error instanceof DownloadError) || error.isFinal || attempt === ATTEMPTS) throw error;
      await sleep(FIRST_PAUSE_MS * 4 ** (attempt - 1));
    }
  }
}
