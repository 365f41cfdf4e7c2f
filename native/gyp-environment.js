const { existsSync } = require('node:fs');
const { join } = require('node:path');

/** The environment for node-gyp: every CPU, and the running Node's own headers rather than a download. */
function gypEnvironment() {
  const prefix = join(process.execPath, '..', '..');
  const hasHeaders = existsSync(join(prefix, 'include', 'node', 'common.gypi'));
  return { JOBS: 'max', ...(hasHeaders && { npm_config_nodedir: prefix }), ...process.env };
}

module.exports = { gypEnvironment };
