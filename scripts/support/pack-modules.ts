// Writes the files that src/cli/packed-modules.ts loads.
import { transformSync } from 'esbuild';
import { createHash } from 'node:crypto';
import { readFileSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join, relative } from 'node:path';
import { PACKED_COMMANDS } from '../../src/cli/packed-modules';

/** Run only where there is a config file. */
const OFTEN_RUN = ['config/entries.js'];

const TOP_LEVEL_IMPORT = /^(?:const|var) \w+ = require\("(\.[^"]*)"\);$/gm;

function withImports(dist: string, entries: readonly string[]): Set<string> {
  const modules = new Set(entries);
  for (const name of modules) {
    const resolver = createRequire(join(dist, name));
    for (const [, request = ''] of readFileSync(join(dist, name), 'utf8').matchAll(TOP_LEVEL_IMPORT)) {
      modules.add(relative(dist, resolver.resolve(request)));
    }
  }
  return modules;
}

function pack(dist: string, command: string): void {
  const alwaysRun = withImports(dist, ['cli/main.js', `cli/commands/${command}/index.js`]);
  const entries = [...withImports(dist, [...alwaysRun, ...OFTEN_RUN])].map((name) => {
    const source = readFileSync(join(dist, name), 'utf8');
    if (/\brequire\.\w/.test(source)) throw new Error(`${name} uses a property of require, which packed modules lack`);
    // ASCII alone lets V8 keep the file as one byte a character.
    const { code } = transformSync(source, { minifyWhitespace: true, charset: 'ascii' });
    if (/[^\0-\x7f]/.test(code)) throw new Error(`${name} has a character outside ASCII that cannot be escaped`);
    const wrapper = `function (exports, require, module, __filename, __dirname) {${code}}`;
    // V8 compiles a function in parentheses at once, instead of skimming it now and reading it again when it is called.
    return `${JSON.stringify(name)}: ${alwaysRun.has(name) ? `(${wrapper})` : wrapper},\n`;
  });
  const script = `({\n${entries.join('')}});\n`;
  const stamp = `// ${createHash('sha256').update(script).digest('hex')}`;
  writeFileSync(join(dist, 'cli', `${command}.pack.js`), `${stamp}\n${script}`);
}

export function packModules(dist: string): void {
  for (const command of PACKED_COMMANDS) pack(dist, command);
}
