const { join } = require('node:path');
const { gunzipSync } = require('node:zlib');
const { Profile } = require('pprof-format');
const { ROOT, run } = require('../support/run');

/** A command that runs `scenario`, a function that closes over nothing, in a fresh Node and prints what it gives. */
function scenarioCommand(scenario, node = process.execPath) {
  const [service, work] = [join(ROOT, 'dist', 'service'), join(__dirname, 'fixtures', 'work.js')].map(JSON.stringify);
  const source = `(${scenario})(require(${service}), require(${work})).then((value) =>
    console.log(JSON.stringify(value, (key, item) => (typeof item === 'bigint' ? Number(item) : item))))`;
  return [node, '--expose-gc', '-e', source];
}

/** What a scenario gave. It must end by itself, and print nothing else. */
function outcomeOf(command, options) {
  const { status, stdout, stderr } = run(command, options);
  expect({ status, stderr }).toEqual({ status: 0, stderr: '' });
  return JSON.parse(stdout);
}

const play = (scenario, node) => outcomeOf(scenarioCommand(scenario, node));

/** A gzipped pprof with its names looked up. Stacks are leaf first. */
function readPprof(bytes) {
  const profile = Profile.decode(gunzipSync(Buffer.from(bytes)));
  const text = (index) => profile.stringTable.strings[Number(index)];
  const names = new Map(profile.function.map(({ id, name }) => [id, text(name)]));
  const frames = new Map(profile.location.map(({ id, line }) => [id, names.get(line[0].functionId)]));
  return {
    types: profile.sampleType.map(({ type, unit }) => `${text(type)}/${text(unit)}`),
    startMs: Number(BigInt(profile.timeNanos) / 1_000_000n),
    durationMs: Number(profile.durationNanos) / 1e6,
    samples: profile.sample.map(({ locationId, value, label }) => ({
      stack: locationId.map((id) => frames.get(id)),
      count: Number(value[0]),
      labels: Object.fromEntries(label.map(({ key, str }) => [text(key), text(str)])),
    })),
  };
}

module.exports = { scenarioCommand, outcomeOf, play, readPprof };
