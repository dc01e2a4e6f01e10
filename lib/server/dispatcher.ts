import { createHash, timingSafeEqual } from 'node:crypto';
import type { IncomingMessage, ServerResponse } from 'node:http';
import { PAGE_POLICY } from '../crash/report/html.js';
import { type Answer, HttpError } from './http.js';
import type { Metrics } from './metrics.js';
import type { Route } from './routes.js';

const LOOPBACK_HOST = /^(?:localhost|127(?:\.\d{1,3}){3}|\[::1\])(?::\d+)?$/i;
/** After refusing a request, so long is allowed for the rest of its body, so that the client hears why. */
const LINGER_MS = 2000;

export interface Policy {
  token: string | undefined;
  maxConcurrent: number;
  onError(error: Error): void;
}

const digestOf = (text: string) => createHash('sha256').update(text).digest();

/** Decides who may have which route, and when; and turns whatever comes of it into a response. */
export class Dispatcher {
  readonly active = { upload: 0, work: 0 };
  isDraining = false;
  readonly #routes: Route[];
  readonly #policy: Policy;
  readonly #metrics: Metrics;

  constructor(routes: Route[], policy: Policy, metrics: Metrics) {
    this.#routes = routes;
    this.#policy = policy;
    this.#metrics = metrics;
  }

  async handle(request: IncomingMessage, response: ServerResponse): Promise<void> {
    const started = performance.now();
    const path = request.url?.split('?')[0] ?? '';
    const route = this.#routes.find((it) => it.pattern.test(path));
    const gone = new AbortController();
    response.once('close', () => gone.abort(new HttpError(499, 'the client went away')));
    try {
      this.#send(response, 200, await this.#answer(route, request, path, gone.signal));
    } catch (error) {
      const known =
        error instanceof HttpError
          ? error
          : new HttpError(500, 'the server failed; its log says why');
      this.#send(
        response,
        known.status,
        { type: 'application/json', body: `${JSON.stringify({ error: known.message })}\n` },
        known.headers,
      );
      if (!request.complete) {
        const timer = setTimeout(() => request.destroy(), LINGER_MS).unref();
        request.once('end', () => clearTimeout(timer)).resume();
      }
      if (known !== error) this.#policy.onError(error as Error);
    }
    this.#metrics.record(
      route?.name ?? 'unknown',
      response.statusCode,
      (performance.now() - started) / 1000,
    );
  }

  async #answer(
    route: Route | undefined,
    request: IncomingMessage,
    path: string,
    signal: AbortSignal,
  ): Promise<Answer> {
    if (!route?.isPublic) this.#authorize(request);
    if (!route) throw new HttpError(404, 'there is no such route');
    if (request.method !== route.method && !(request.method === 'HEAD' && route.method === 'GET')) {
      throw new HttpError(405, `expected ${route.method}`, { allow: route.method });
    }
    const { pool } = route;
    if (this.isDraining || (pool && this.active[pool] >= this.#policy.maxConcurrent)) {
      throw new HttpError(
        503,
        this.isDraining ? 'the server is shutting down' : 'the server is busy',
        { 'retry-after': '1' },
      );
    }
    if (pool) this.active[pool]++;
    try {
      return await route.answer(request, route.pattern.exec(path)?.slice(1) ?? [], signal);
    } finally {
      if (pool) this.active[pool]--;
    }
  }

  #authorize({ headers }: IncomingMessage): void {
    const { token } = this.#policy;
    if (token === undefined) {
      // Otherwise any web page could read reports, by pointing a name of its own at loopback.
      if (!LOOPBACK_HOST.test(headers.host ?? ''))
        throw new HttpError(403, 'without a token, only localhost is served');
      return;
    }
    const given = /^Bearer +(.+)$/i.exec(headers.authorization ?? '')?.[1] ?? '';
    if (!timingSafeEqual(digestOf(given), digestOf(token)))
      throw new HttpError(401, 'a bearer token is needed', { 'www-authenticate': 'Bearer' });
  }

  #send(
    response: ServerResponse,
    status: number,
    { type, body }: Answer,
    headers: Record<string, string> = {},
  ): void {
    if (this.isDraining) response.setHeader('connection', 'close');
    response.writeHead(status, {
      'content-type': `${type}; charset=utf-8`,
      'content-length': Buffer.byteLength(body),
      'content-security-policy': PAGE_POLICY,
      'x-content-type-options': 'nosniff',
      'cache-control': 'no-store',
      ...headers,
    });
    response.end(body);
  }
}
