const { existsSync } = require('node:fs');
const { join } = require('node:path');
const { ROOT } = require('./run');

/** The addon of `npm run test:sanitize` loads only into the Node that runs those tests. */
const SANITIZED = process.env.PERF_NODE_PREBUILD?.endsWith('sanitize');

const fetched = (major) => join(ROOT, 'build', 'nodes', String(major), 'node');
const OWN_MAJOR = parseInt(process.versions.node);

const MAJORS = [20, 22, 24, 26];

/** Each supported Node, as `npm test` fetches it. `need` is for `needs()`. */
const NODES = MAJORS.map((major) =>
  SANITIZED
    ? { major, path: process.execPath, need: { [`a sanitized Node ${major}`]: major === OWN_MAJOR } }
    : { major, path: fetched(major), need: { [`Node ${major}`]: existsSync(fetched(major)) } },
);

/** For a workload that loads no addon: under the sanitizers it is faster, and V8's own faults are not reported. */
const PLAIN_NODE = SANITIZED && existsSync(fetched(OWN_MAJOR)) ? fetched(OWN_MAJOR) : process.execPath;

module.exports = { NODES, PLAIN_NODE };
