// The client against servers on loopback, under each variable of debuginfod-client-config(7).
const { once } = require('node:events');
const { mkdirSync, readFileSync } = require('node:fs');
const { createServer } = require('node:http');
const { join } = require('node:path');
const { pathToFileURL } = require('node:url');
const { Debuginfod } = require('../../dist/symbols/debuginfod');
const { cacheFolder, readLimits } = require('../../dist/symbols/debuginfod-settings');
const { fileBuildId } = require('../../dist/system/build-id');
const { run } = require('../support/run');
const { scratch } = require('../support/scratch');

const BYTES = readFileSync('/bin/true');
const BUILD_ID = fileBuildId('/bin/true');
const environment = { ...process.env };
const serve = (response) => response.end(BYTES);
let server, host, requests, answer;

beforeAll(async () => {
  server = createServer((request, response) => answer(response, requests.push(request))).listen(0, '127.0.0.1');
  await once(server, 'listening');
  host = `127.0.0.1:${server.address().port}`;
});
afterAll(() => new Promise((resolve) => server.close(resolve).closeAllConnections()));
beforeEach(() => {
  [requests, answer] = [[], serve];
  for (const name of Object.keys(process.env)) if (/^DEBUGINFOD_|_proxy$/i.test(name)) delete process.env[name];
  process.env.DEBUGINFOD_CACHE_PATH = scratch();
});
afterAll(() => (process.env = environment));

/** Asks for both kinds, so that it shows whether the server was dropped after the first. */
async function ask(urls, variables = {}) {
  for (const [name, value] of Object.entries(variables)) process.env[`DEBUGINFOD_${name}`] = value;
  const client = new Debuginfod(urls);
  const paths = [await client.fetch(BUILD_ID, 'executable'), await client.fetch(BUILD_ID, 'debuginfo')];
  return {
    found: paths.map((path) => path !== undefined && readFileSync(path).equals(BYTES)),
    warnings: client.warnings,
  };
}

const BOTH = { found: [true, true], warnings: [] };
const neither = (...warnings) => ({
  found: [false, false],
  warnings: warnings.map((text) => expect.stringContaining(text)),
});

function trickle(response) {
  const timer = setInterval(() => response.write('x'), 10);
  response.on('close', () => clearInterval(timer));
}

test('credentials in a URL are sent', async () => {
  expect(await ask([`http://user:se%40cret%@${host}/`])).toEqual(BOTH);
  expect(requests[0].headers.authorization).toBe(`Basic ${btoa('user:se@cret%')}`);
});

test.each([
  'http://user:secret@HOST',
  'user:secret@HOST',
  'http://user:a/secret@HOST',
  'ftp://user:secret@HOST',
  'http://HOST/?token=secret',
])('the credentials of %s are never printed', async (url) => {
  answer = (response) => response.writeHead(401).end();
  const { warnings } = await ask([url.replace('HOST', host)]);
  expect(warnings).toEqual([expect.stringContaining(host)]);
  expect(warnings[0]).not.toMatch(/secret|user/);
});

test('a server whose files must be signed is not asked, and the tags are no servers', async () => {
  const { found, warnings } = await ask([
    'ima:enforcing',
    `http://${host}/signed`,
    'ima:ignore',
    `http://${host}/plain`,
  ]);
  expect([found, warnings]).toEqual([[true, true], [expect.stringMatching(/signed is not used.*ima:enforcing/)]]);
  expect(requests.map(({ url }) => url.split('/')[1])).toEqual(['plain', 'plain']);
});

test('a file URL is a folder of the same layout, in which only regular files count', async () => {
  const folder = scratch({ [`my files/buildid/${BUILD_ID}/executable`]: BYTES });
  run(['mkfifo', join(folder, 'my files', 'buildid', BUILD_ID, 'debuginfo')]);
  expect(await ask([pathToFileURL(join(folder, 'my files')).href])).toEqual({ found: [true, false], warnings: [] });
});

test('the headers of a file are sent, and a bad line is not quoted', async () => {
  const HEADERS_FILE = join(scratch({ headers: '\ufeffAuthorization: Bearer abc \r\n\r\nsecret\r\n' }), 'headers');
  const { found, warnings } = await ask([host], { HEADERS_FILE });
  expect([found, warnings]).toEqual([[true, true], [expect.not.stringContaining('secret')]]);
  expect(requests[0].headers.authorization).toBe('Bearer abc');
});

test('a server that trickles is given up', async () => {
  answer = trickle;
  expect(await ask([host], { TIMEOUT: '0.3' })).toEqual(neither('gave up on the debuginfod server'));
});

test('a file that takes too long, or is too large, costs only itself', async () => {
  answer = trickle;
  expect(await ask([host], { MAXTIME: '0.1', TIMEOUT: '0' })).toEqual(neither('MAXTIME', 'MAXTIME'));
  answer = serve;
  expect(await ask([host], { MAXTIME: '0', MAXSIZE: '100' })).toEqual(neither('than 100 bytes', 'than 100 bytes'));
  expect(requests.at(-1).headers['x-debuginfod-maxsize']).toBe('100');
  expect(readLimits().timeoutSeconds).toBe(Infinity);
});

test('a request that fails is tried again, up to the limit', async () => {
  answer = (response, count) => (count % 3 === 0 ? serve(response) : response.writeHead(503).end());
  expect(await ask([host])).toEqual(BOTH);
  expect(await ask([host], { RETRY_LIMIT: '1', CACHE_PATH: scratch() })).toEqual(neither('status 503'));
});

test('a cache that cannot be written is not the fault of the server', async () => {
  const CACHE_PATH = join(scratch({ file: '' }), 'file');
  expect(await ask([host], { CACHE_PATH })).toEqual(neither(`cannot keep a download in ${CACHE_PATH}`));
});

test("elfutils' older cache is used where it exists", () => {
  const HOME = scratch();
  mkdirSync(join(HOME, '.debuginfod_client_cache'));
  const source = `require(${JSON.stringify(require.resolve('../../dist/symbols/debuginfod-settings'))}).cacheFolder()`;
  const { stdout } = run([process.execPath, '-p', source], { env: { HOME, DEBUGINFOD_CACHE_PATH: undefined } });
  expect(stdout).toBe(`${HOME}/.debuginfod_client_cache\n`);
  expect(cacheFolder()).toBe(process.env.DEBUGINFOD_CACHE_PATH);
});
