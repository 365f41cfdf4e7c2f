// Writes the packs that src/cli/packed-modules.ts loads.
import { buildSync, transformSync } from 'esbuild';
import { createHash } from 'node:crypto';
import { existsSync, mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { ALSO_PACKED, PACKED_COMMANDS, VENDOR_PACK } from '../../src/cli/packed-modules';
import { ROOT } from '../bootstrap/shell';
import { BUILD } from './checkout';

const SOURCES = join(ROOT, 'src');
const STAGE = join(BUILD, 'packs');
const TARGET = { platform: 'node', target: 'node20' } as const;

// These match esbuild's own output.
const STATIC_IMPORT = /^(?:import|.*\bfrom) "(\.[^"]*)";$/gm;
const NUMBER_CONSTANT = /^const ([A-Z][A-Z\d_]*) = (-?\d[\d.e]*);\n/gm;
const EXPORT_LIST = /^export \{([^}]*)\};$/m;

/** A module's path below src/, without its extension. */
function moduleAt(path: string): string {
  return existsSync(join(SOURCES, `${path}.ts`)) ? path : `${path}/index`;
}

/** Gives a module what CommonJS would, as locals. The bundler then leaves what it loads on demand alone. */
function localsOf(name: string, code: string): string {
  if (/\brequire\.\w|\b__filename\b|^export (\*|let )/m.test(code)) {
    throw new Error(`${name} has require.x, __filename, export * or export let, which packed modules cannot have`);
  }
  const folder = JSON.stringify(dirname(name));
  const ownRequire = `const require = (name) => requireFrom(${folder}, name);\n`;
  return code.includes('__dirname') ? `${ownRequire}const __dirname = dist + "/" + ${folder};\n` : ownRequire;
}

/** The bundler makes each constant a variable, which V8 cannot fold into a hot loop. So private numbers are put in place. */
function withNumbersInlined(code: string, exports: readonly string[]): string {
  const define: Record<string, string> = {};
  const rest = code.replace(NUMBER_CONSTANT, (line, name: string, value: string) => {
    if (exports.includes(name)) return line;
    define[name] = value;
    return '';
  });
  return transformSync(rest, { ...TARGET, define }).code;
}

interface Staged {
  imports: string[];
  exports: string[];
}

/** Writes a module as the ES module that goes into packs. */
function stage(name: string): Staged {
  const source = readFileSync(join(SOURCES, `${name}.ts`), 'utf8');
  const options = { ...TARGET, loader: 'ts', format: 'esm', supported: { 'dynamic-import': false } } as const;
  const { code } = transformSync(source, options);
  const exports = EXPORT_LIST.exec(code)?.[1]?.match(/[\w$]+(?=,|\s*$)/g) ?? [];
  mkdirSync(dirname(join(STAGE, name)), { recursive: true });
  writeFileSync(join(STAGE, `${name}.js`), localsOf(name, code) + withNumbersInlined(code, exports));
  return {
    imports: [...code.matchAll(STATIC_IMPORT)].map(([, request = '']) => moduleAt(join(dirname(name), request))),
    exports,
  };
}

/** The module whose exports are a `Pack`. */
function entryOf(command: string, staged: Map<string, Staged>, more: readonly string[] = []): string {
  const commandModule = moduleAt(`cli/commands/${command}`);
  const names = new Set(['cli/main', commandModule, ...more]);
  const imports: string[] = [];
  const modules: string[] = [];
  for (const name of names) {
    const module = staged.get(name) ?? stage(name);
    staged.set(name, module);
    for (const imported of module.imports) names.add(imported);
    // Only a namespace that is used whole costs anything.
    const space = `m${imports.length}`;
    imports.push(`import * as ${space} from "./${name}";`);
    modules.push(`"${name}.js": { ${module.exports.map((member) => `${member}: ${space}.${member}`).join()} }`);
  }
  return `${imports.join('\n')}
    pack = { main: m0.main, commands: { "${command}": m1.command }, modules: () => ({ ${modules.join()} }) };`;
}

function bundle(entry: string): string {
  const { outputFiles } = buildSync({
    ...TARGET,
    stdin: { contents: entry, resolveDir: STAGE },
    ...{ bundle: true, packages: 'external', format: 'cjs', write: false },
  });
  // Without a format, the names at the top level stay, for stack traces.
  const { code } = transformSync(outputFiles[0]?.text ?? '', {
    target: TARGET.target,
    minify: true,
    legalComments: 'none',
  });
  const script = `(function (dist, require, requireFrom) {"use strict";let pack;${code}return pack});\n`;
  // ASCII alone lets V8 keep the file as one byte a character.
  if (/[^\0-\x7f]/.test(script)) throw new Error('a regular expression or raw string has a character outside ASCII');
  return `// ${createHash('sha256').update(script).digest('hex')}\n${script}`;
}

export function packModules(dist: string): void {
  rmSync(STAGE, { recursive: true, force: true });
  const staged = new Map<string, Staged>();
  for (const command of PACKED_COMMANDS) {
    const write = (name: string, more?: readonly string[]): void => {
      writeFileSync(join(dist, 'cli', `${name}.pack.js`), bundle(entryOf(command, staged, more)));
    };
    write(command, ALSO_PACKED[command]);
    if (command === VENDOR_PACK.command) write(VENDOR_PACK.name, VENDOR_PACK.modules);
  }
  // Each further file that Node loads on the way to a pack would take a millisecond.
  const bin = { entryPoints: [join(SOURCES, 'cli', 'bin.ts')], outfile: join(dist, 'cli', 'bin.js') };
  buildSync({ ...TARGET, ...bin, bundle: true, external: ['./main'], logLevel: 'error' });
}
