const { copyFileSync } = require('node:fs');
const { join } = require('node:path');
const { fixture, WRITE } = require('../../count/support');
const { expectSameAsOracle } = require('../../support/oracle');
const { cli, perf } = require('../../support/run');
const { scratch } = require('../../support/scratch');

/** An event that no kernel has. */
const LACKING = 'software/config=999/';

/** The layout without the numbers, which differ from run to run. Each keeps its place and its decimals. */
function shape(text) {
  return text
    .replace(/ *\d+ (?= {5}\S|ns )/g, (number) => 'N '.padStart(number.length))
    .replace(/ *\d+\.(\d+)/g, (number, decimals) => `N.${'d'.repeat(decimals.length)}`.padStart(number.length))
    .replace(/[KMG]?\/sec */g, '/sec')
    .replace(/ *\( \+-.*\)/g, '')
    .replace(/ +N\.d+ \+- N\.d+/, 'MEAN')
    .replace(/^ +N\.d+ \([-+]N\.d+\) #+$/gm, 'RUN')
    .replace(/^ +(?=# (Table|Final))/gm, '')
    .replace(/(?<=# started on ).*/, 'DATE');
}

/** The same for CSV and JSON. The numbers within names, as in CPU1, stay. */
function machineShape(text) {
  return text
    .replace(/(?<![\w=-]|"cpu" : "|"aggregate-number" : )\d+(\.\d+)?/g, (_, decimals) => `N${decimals?.length ?? ''}`)
    .replace(/[KMG]\/sec/g, '/sec')
    .replaceAll('"(null)"', '""');
}

/**
 * Expects `observe` to make the same of both tools' runs. perf gets several tries: it loses the status and the times
 * of a command that ends before it begins to wait.
 */
function expectSameAsPerf(args, observe, options) {
  const ours = observe(cli(['stat', ...args], options));
  expectSameAsOracle(ours, () => observe(perf(['stat', ...args], options)));
  return ours;
}

/** The `writes` fixture under a name of its own, and the options that count its writes alone among all the machine's. */
function ownWriter() {
  const name = `w${process.pid}`;
  const program = join(scratch(), name);
  copyFileSync(fixture('writes.c'), program);
  return { program, events: ['-e', WRITE, '--filter', `comm == "${name}"`] };
}

module.exports = { LACKING, shape, machineShape, expectSameAsPerf, ownWriter };
