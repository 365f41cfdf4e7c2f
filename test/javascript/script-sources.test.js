const { chmodSync, chownSync, utimesSync } = require('node:fs');
const { join } = require('node:path');
const { Script } = require('../../dist/javascript/script');
const { ScriptSources } = require('../../dist/javascript/script-sources');
const { hashOf } = require('../../dist/javascript/script-text');
const { needs } = require('../support/needs');
const { scratch } = require('../support/scratch');

const SCRIPT = 'f()\n//# sourceMappingURL=app.js.map';
const NOBODY = 65534;

/** A script whose start maps to line 2 of app.ts, which was written `age` seconds before it. */
function project(age, more = {}) {
  const map = JSON.stringify({ version: 3, sources: ['app.ts'], names: [], mappings: 'AACA', ...more });
  const folder = scratch({ 'app.js': SCRIPT, 'app.js.map': map, 'app.ts': 'on\ndisk' });
  utimesSync(join(folder, 'app.js'), 1000, 1000);
  utimesSync(join(folder, 'app.ts'), 1000 - age, 1000 - age);
  return folder;
}

function firstPlace(folder) {
  const facts = { name: join(folder, 'app.js'), length: SCRIPT.length, hash: hashOf(SCRIPT), lineCount: 2 };
  const script = new Script(facts.name, facts, 0, { candidates: (path) => [path], lastSeen: () => Date.now() });
  return new ScriptSources().lineAt(script, 1, 1, 'optimized', false);
}

test.each([
  ['the map, before the disk', 1, { sourcesContent: ['in the\nmap'] }, ['in the', 'map']],
  ['the disk', 1, {}, ['on', 'disk']],
  ['nowhere, if it was edited after the build', -1, {}, undefined],
])('the text of an original comes from %s', (_, age, more, lines) => {
  const folder = project(age, more);
  expect(firstPlace(folder)).toEqual({
    source: { path: join(folder, 'app.ts'), lines },
    line: 2,
    column: 1,
    inlined: false,
  });
});

needs('root').test("another user's script cannot show a file that only we can read", () => {
  const folder = project(1);
  chownSync(join(folder, 'app.js'), NOBODY, NOBODY);
  expect(firstPlace(folder).source.lines).toEqual(['on', 'disk']);
  chmodSync(join(folder, 'app.ts'), 0o600);
  expect(firstPlace(folder).source).toEqual({ path: join(folder, 'app.ts'), lines: undefined });
});
