const { join } = require('node:path');
const { summarize } = require('../..');

const PLANTED = join(__dirname, 'fixtures', 'planted.js');

/** In time order. */
async function stallsIn(path, stallMs) {
  const { stalls } = await summarize(path, { stallMs });
  return stalls && stalls.sort((a, b) => a.startMs - b.startMs);
}

const namesIn = ({ commonStack }) => commonStack.map(({ name }) => name);

module.exports = { PLANTED, stallsIn, namesIn };
