// Writes the file that src/cli/packed-modules.ts loads.
import { transformSync } from 'esbuild';
import { createHash } from 'node:crypto';
import { readFileSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join, relative } from 'node:path';

/** With all that they import at their top, these are what every `perf-node stat` runs. */
const ALWAYS_RUN = ['cli/main.js', 'cli/commands/stat/index.js'];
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

export function packModules(dist: string): void {
  const alwaysRun = withImports(dist, ALWAYS_RUN);
  const entries = [...withImports(dist, [...ALWAYS_RUN, ...OFTEN_RUN])].map((name) => {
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
  writeFileSync(join(dist, 'cli', 'stat.pack.js'), `${stamp}\n${script}`);
}
