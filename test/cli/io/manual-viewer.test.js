const { chmodSync } = require('node:fs');
const { join } = require('node:path');
const { needs } = require('../../support/needs');
const { cli, cliCommand, perf, run } = require('../../support/run');
const { scratch } = require('../../support/scratch');
const { onTerminal } = require('../terminal');

function home(config) {
  const folder = scratch({ config, browser: '#!/bin/sh\ncat "$1"' });
  chmodSync(join(folder, 'browser'), 0o755);
  const env = { PERF_CONFIG: join(folder, 'config'), XDG_CACHE_HOME: folder, BROWSER: join(folder, 'browser') };
  return { env: { ...env, PERF_PAGER: 'cat', MANPAGER: 'cat', MANWIDTH: '200' } };
}

const OWN_VIEWER = '[man]\nviewer = mine\n[man "mine"]\ncmd = echo showing\n';

needs('perf').test("a viewer of one's own gets the page's name, as from perf", () => {
  const options = home(OWN_VIEWER);
  expect(perf(['help', '-m', 'stat'], options).stdout).toBe('showing perf-stat\n');
  expect(cli(['help', '-m', 'stat'], options).stdout).toBe('showing perf-node-stat\n');
});

needs('man').test('man shows the page, also in place of a viewer that is missing', () => {
  const { stdout, stderr } = cli(['help', '--man', 'stat', 'report'], home('[man]\nviewer = absent'));
  expect(stdout).toMatch(/^PERF-NODE-STAT-REPORT\(1\)[^]*OPTIONS[^]*-i, --input <file>\s+The file of counts/);
  expect(stderr).toBe("perf-node: warning: man.viewer is 'absent', but man.absent.cmd is not set\n");
});

test('help is plain text where no viewer runs', () => {
  const { status, stdout, stderr } = cli(['help', '-m', 'version'], home('[man "man"]\npath = /nonexistent'));
  expect([status, stdout]).toEqual([0, expect.stringMatching(/^usage: perf-node version/)]);
  expect(stderr).toContain('cannot run the viewer: /nonexistent perf-node-version');
});

needs('script').test('help.format applies on a terminal, but neither to a pipe nor to -h', () => {
  const options = home('[help]\nformat = html');
  expect(run(onTerminal(cliCommand(['evlist', '--help'])), options).stdout).toContain(
    '<code>-i, --input &#60;file&#62;</code>',
  );
  expect(run(onTerminal(cliCommand(['evlist', '-h'])), options).stdout).toMatch(/^usage:/);
  expect(cli(['help', 'evlist'], options).stdout).toMatch(/^usage:/);
});
