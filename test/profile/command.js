const { writeFileSync } = require('node:fs');
const { join } = require('node:path');
const { cli, perf } = require('../support/run');
const { scratch } = require('../support/scratch');

/** The environment in which these variables are set, as in `{ 'report.children': false }`. */
function configured(variables) {
  const path = join(scratch(), 'config');
  writeFileSync(
    path,
    Object.entries(variables)
      .map(([key, value]) => `[${key.replace('.', ']\n')} = ${value}\n`)
      .join(''),
  );
  return { PERF_CONFIG: path };
}

function succeeded({ status, stdout, stderr }) {
  if (status !== 0) throw new Error(`exit status ${status}: ${stderr}`);
  return stdout;
}

/** Standard input is not a pipe, which both tools would read in place of a file. */
const quietly = (options) => ({ stdio: ['ignore', 'pipe', 'pipe'], ...options });
const ours = (args, options) => succeeded(cli(args, quietly(options)));
const theirs = (args, options) => succeeded(perf(args, quietly({ timeout: 60_000, ...options })));

/** The lines that are neither comments nor empty, with single spaces. */
const rows = (text) =>
  text
    .split('\n')
    .filter((line) => line.trim() && !line.startsWith('#'))
    .map((line) => line.trim().replace(/ +/g, ' '));

/** Without perf's advice, the blanks at the ends of lines, and the mark that it sets at random on a fractal's rest. */
const layout = (text) =>
  text
    .replace(/^# To display.*\n#\n|^#\n# \(.*\n#\n/gm, '')
    .replaceAll('[...] (inlined)', '[...]')
    .replace(/ +$/gm, '');

module.exports = { configured, ours, theirs, rows, layout };
