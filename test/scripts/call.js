const { join } = require('node:path');
const { ROOT, run } = require('../support/run');

/** Prints, as JSON, the value of an expression in which `script` is the named module of scripts/. */
function call(module, expression, { root = ROOT, ...options } = {}) {
  const source = `const script = require('./scripts/${module}'); JSON.stringify(${expression})`;
  const hook = join(root, 'scripts', 'bootstrap', 'typescript.js');
  return run([process.execPath, '-r', hook, '-p', source], { cwd: root, ...options });
}

module.exports = { call };
