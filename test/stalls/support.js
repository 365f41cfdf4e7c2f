const { join } = require('node:path');
const { Recording } = require('../../dist/perfdata/recording');
const { Attribution } = require('../../dist/profile/attribution');
const { loadModel } = require('../../dist/profile/load');
const { stallsOf } = require('../../dist/profile/stalls');

const PLANTED = join(__dirname, 'fixtures', 'planted.js');

async function stallsIn(path, stallMs = 100) {
  const recording = await Recording.open(path);
  const model = await loadModel(recording).finally(() => recording.close());
  return stallsOf(model, new Attribution(model), stallMs);
}

const namesIn = ({ commonStack }) => commonStack.map(({ name }) => name);

module.exports = { PLANTED, stallsIn, namesIn };
