const { readdirSync, readFileSync } = require('node:fs');
const { join } = require('node:path');
const { ROOT } = require('../support/run');

const FENCED = /^( *)(```+|~~~+)(.*)\n([^]*?)^ *\2 *$/gm;
const FRAGMENT = /^(\/\/|#) Fragment: \S/;
const AS_ROOT = /^(\/\/|#) As root\b/m;
const NEEDS_MORE = /\s#(.*;)? needs \S/;

const RUN = ['js', 'ts', 'sh', 'console'];
const SHOWN = ['text', 'json', 'ini', 'yaml', 'c'];

function pages() {
  const docs = readdirSync(join(ROOT, 'docs'), { recursive: true }).filter((file) => file.endsWith('.md'));
  return ['README.md', ...docs.sort().map((file) => `docs/${file}`)];
}

/** The commands of a shell block, one a line, less those whose comment says what else they need. */
function commandsOf(language, code) {
  const lines = code.replaceAll('\\\n', '').trimEnd().split('\n');
  const typed = language === 'sh' ? lines : lines.filter((line) => line.startsWith('$ ')).map((line) => line.slice(2));
  return typed.filter((line) => !NEEDS_MORE.test(line));
}

/** The code blocks of a page. `program` is for anyone to run and `rootProgram` for root. Either may be empty. */
function blocksOf(markdown) {
  return [...markdown.matchAll(FENCED)].map(({ index, 1: indent, 3: language, 4: indented }) => {
    const code = indented.replace(new RegExp(`^${indent}`, 'gm'), '');
    const line = markdown.slice(0, index).split('\n').length;
    const runnable = RUN.includes(language) && !FRAGMENT.test(code) ? code : '';
    const isShell = language === 'sh' || language === 'console';
    const rootFrom = AS_ROOT.exec(runnable)?.index ?? runnable.length;
    const [program, rootProgram] = [runnable.slice(0, rootFrom), runnable.slice(rootFrom)].map((part) =>
      isShell ? commandsOf(language, part).join('\n') : part,
    );
    return { line, language, code, program, rootProgram };
  });
}

const blocksIn = (page) => blocksOf(readFileSync(join(ROOT, page), 'utf8'));

module.exports = { FENCED, pages, blocksOf, blocksIn, LANGUAGES: [...RUN, ...SHOWN] };
