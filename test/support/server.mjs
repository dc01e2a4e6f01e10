import { request } from 'node:http';
import { startServer } from 'symlight/server';
import { onTestFinished } from 'vitest';
import { startCli } from './cli.mjs';

export const FORM_TYPE = 'multipart/form-data; boundary=---MultipartBoundary';

/** The body that Crashpad sends. */
export function formOf(dump, fields = {}) {
  const part = (disposition, content) => [
    Buffer.from(`-----MultipartBoundary\r\nContent-Disposition: form-data; ${disposition}\r\n\r\n`),
    Buffer.from(content),
    Buffer.from('\r\n'),
  ];
  return Buffer.concat([
    ...Object.entries(fields).flatMap(([name, value]) => part(`name="${name}"`, value)),
    ...(dump ? part('name="upload_file_minidump"; filename="a.dmp"', dump) : []),
    Buffer.from('-----MultipartBoundary--\r\n'),
  ]);
}

/** A request whose body is still to be written. It is sent chunked unless a length is given. */
export function open(url, { method = 'POST', headers = {} } = {}) {
  const outgoing = request(url, { method, headers, agent: false });
  const answer = new Promise((resolve, reject) => {
    outgoing.on('error', reject).on('response', (response) =>
      response.toArray().then((chunks) => {
        const text = Buffer.concat(chunks).toString();
        const { statusCode: status, headers: received } = response;
        resolve({ status, headers: received, text, json: () => JSON.parse(text) });
      }, reject),
    );
  });
  return Object.assign(outgoing, { answer });
}

export const get = (url, headers) => open(url, { method: 'GET', headers }).end().answer;

export function post(url, body, headers) {
  const outgoing = open(url, { headers });
  outgoing.write(Buffer.isBuffer(body) ? body : JSON.stringify(body));
  return outgoing.end().answer;
}

export const upload = (url, form, headers) =>
  post(`${url}/crashes`, form, { 'content-type': FORM_TYPE, ...headers });

/** A server in this process, on the symbols in a fixture's `store`. */
export async function serveFixture(fixture, options) {
  const server = await startServer({
    port: 0,
    dumpDir: fixture.path('dumps'),
    symbolizerOptions: { debugDirs: [fixture.path('store')], onDiagnostic() {} },
    ...options,
  });
  onTestFinished(() => server.close());
  return server;
}

/** The same as a process of its own. */
export async function startReplica(fixture, env) {
  const folders = ['--symbols', fixture.path('store'), '--dump-dir', fixture.path('dumps')];
  const child = startCli(['serve', '--port', '0', ...folders], { env });
  const line = await child.nextLine();
  if (!line) throw new Error(`the server did not start: ${child.errors()}`);
  return Object.assign(child, { url: line.split(' ').at(-1) });
}
