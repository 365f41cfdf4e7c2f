const { copyFileSync, readFileSync, writeFileSync } = require('node:fs');
const { basename, join } = require('node:path');
const { buildSync } = require('esbuild');
const { scratch } = require('../support/scratch');
const { projectWithPackage, succeed, tool } = require('./project');

// It needs each kind of file that a bundle leaves behind: the addon, workers, the preload and the page's template.
const APP = `import { loadProfile, record, stacks } from 'perf-node';
import { startProfiler } from 'perf-node/service';
import 'perf-node/register';
async function main() {
  const threads = await stacks({ pid: process.pid });
  const command = [process.execPath, '-e', '(function hot() { for (const start = process.cpuUsage(); process.cpuUsage(start).user < 2e5; ); })()'];
  const profile = await loadProfile((await record({ command, callGraph: 'auto' })).output);
  const { state, delivered } = await startProfiler({ onProfile() {} }).stop();
  console.log(threads.length > 1, /JS:hot/.test(profile.toFolded()), /<html/.test(profile.toFlameGraph()), state, delivered);
}
main().catch((error) => console.log(error.code, error.message, error.hint));`;

/** What any CommonJS package needs in such a bundle. */
const REQUIRE = `import { createRequire } from 'node:module'; const require = createRequire(import.meta.url);`;

let cwd;
beforeAll(() => {
  cwd = projectWithPackage({ 'app.mjs': APP });
});

function esbuild(outfile, options) {
  const common = { absWorkingDir: cwd, entryPoints: ['app.mjs'], bundle: true, platform: 'node', logLevel: 'silent' };
  expect(buildSync({ ...common, outfile, ...options }).warnings).toEqual([]);
  return outfile;
}

function webpack() {
  const script = `require(process.argv[1])({ mode: 'none', target: 'node', entry: './app.mjs' }, (error, stats) => {
    const { errors, warnings } = stats.toJson();
    console.log(JSON.stringify([...errors, ...warnings].map(({ message }) => message.split(' in ')[0])));
  })`;
  const complaints = JSON.parse(succeed([process.execPath, '-e', script, tool('webpack')], { cwd }).stdout);
  expect(complaints.filter((message) => !/resolve '(prom-client|@opentelemetry\/api)'/.test(message))).toEqual([]);
  return 'dist/main.js';
}

const outputOf = (file, folder = cwd) => succeed([process.execPath, file], { cwd: folder }).stdout;

test.each([
  ['esbuild', () => esbuild('out/app.js', { minify: true })],
  ['esbuild, as an ES module', () => esbuild('out/app.mjs', { format: 'esm', banner: { js: REQUIRE } })],
  ['webpack', webpack],
])('a bundle of %s works beside the package, and elsewhere says what to do', (_, bundle) => {
  const file = bundle();
  expect(outputOf(file)).toBe('true true true closed 1\n');
  const elsewhere = scratch();
  copyFileSync(join(cwd, file), join(elsewhere, basename(file)));
  expect(outputOf(basename(file), elsewhere)).toMatch(/^ERR_ADDON_MISSING .*bundle.*--external:perf-node/);
});

test("a bundle does not use another version's addon", () => {
  const file = esbuild('out/older.js');
  const manifest = join(cwd, 'node_modules/perf-node/package.json');
  writeFileSync(manifest, JSON.stringify({ ...JSON.parse(readFileSync(manifest, 'utf8')), version: '99.0.0' }));
  expect(outputOf(file)).toMatch(/^ERR_ADDON_MISSING .*has version 99.0.0/);
});
