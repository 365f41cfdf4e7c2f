const { existsSync } = require('node:fs');
const { join } = require('node:path');
const { ROOT } = require('./run');

/** Each supported Node, as `npm test` fetches it. `need` is for `needs()`. */
const NODES = [20, 22, 24].map((major) => {
  const path = join(ROOT, 'build', 'nodes', String(major), 'node');
  return { major, path, need: { [`Node ${major}`]: existsSync(path) } };
});

module.exports = { NODES };
