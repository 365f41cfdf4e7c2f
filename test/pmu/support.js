const { join } = require('node:path');
const { ROOT } = require('../support/run');

/** In the emulated machine counts are exact, an instruction takes two cycles, and a test may change any sysctl. */
const emulated = process.env.PERF_NODE_TEST_PMU === 'emulated';

/** Options for a test that holds only there: `test('title', ONLY_EMULATED, () => {})`. */
const ONLY_EMULATED = { skip: !emulated && 'needs the emulated machine' };

/** The path of a program or addon built from fixtures/. */
const fixture = (name) => join(ROOT, 'build', 'pmu-fixtures', name);

/** An event that each run of the fixture `loop` hits once, and nothing else does. */
const LOOP_EXITS = { event: 'syscalls:sys_enter_exit', filter: 'comm == "loop"' };

module.exports = { emulated, ONLY_EMULATED, fixture, LOOP_EXITS };
