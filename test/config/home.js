const { readFileSync } = require('node:fs');
const { join } = require('node:path');
const { cli, perf } = require('../support/run');
const { scratch } = require('../support/scratch');

/** A home folder whose .perfconfig holds `content`, and both tools' `config` run in it. */
function home(content) {
  const folder = scratch(content === undefined ? {} : { '.perfconfig': content });
  const file = join(folder, '.perfconfig');
  const env = { HOME: folder, PERF_CONFIG: undefined, PERF_CONFIG_NOSYSTEM: '1', PERF_CONFIG_NOGLOBAL: undefined };
  return {
    folder,
    file,
    env,
    read: (encoding = 'utf8') => readFileSync(file, encoding),
    config: (...args) => cli(['config', ...args], { env }),
    perfConfig: (...args) => perf(['config', ...args], { env }),
  };
}

module.exports = { home };
