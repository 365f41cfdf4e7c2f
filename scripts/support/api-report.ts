import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import ts from 'typescript';
import { filesIn } from './checkout';

interface Manifest {
  name: string;
  exports: Record<string, { types: string }>;
}

const printer = ts.createPrinter({ removeComments: true });

const targetOf = (checker: ts.TypeChecker, symbol: ts.Symbol): ts.Symbol =>
  symbol.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol;

/** The statements that declare a symbol, if it is ours and stands at the top of its file. */
function statementsOf({ declarations = [] }: ts.Symbol): ts.Node[] {
  return declarations
    .map((node) => (ts.isVariableDeclaration(node) ? node.parent.parent : node))
    .filter((node) => !ts.isSourceFile(node) && ts.isSourceFile(node.parent));
}

/** Without what a user cannot depend on: comments, private members, and the file that a type lives in. */
function textOf(statement: ts.Node): string {
  return printer
    .printNode(ts.EmitHint.Unspecified, statement, statement.getSourceFile())
    .replace(/^(export )?(declare )?/, '')
    .replace(/^ +(private (?!constructor)|#private).*\n/gm, '')
    .replace(/import\(["']\.[^)]*\)\./g, '');
}

/** The declarations of the symbols, and of all that those refer to, in order of name. */
function declarationsOf(checker: ts.TypeChecker, symbols: readonly ts.Symbol[]): string[] {
  const reached = new Set(symbols);
  const follow = (node: ts.Node): void => {
    const symbol = ts.isIdentifier(node) && checker.getSymbolAtLocation(node);
    if (symbol) reached.add(targetOf(checker, symbol));
    ts.forEachChild(node, follow);
  };
  for (const symbol of reached) statementsOf(symbol).forEach(follow);
  return [...reached]
    .map((symbol) => ({ name: symbol.name, text: statementsOf(symbol).map(textOf).join('\n') }))
    .filter(({ text }) => text !== '')
    .sort((a, b) => a.name.localeCompare(b.name, 'en') || a.text.localeCompare(b.text, 'en'))
    .map(({ text }) => text);
}

function exportLine(symbol: ts.Symbol, target: ts.Symbol): string {
  const isValue = target.flags & ts.SymbolFlags.Value && !symbol.declarations?.some(ts.isTypeOnlyExportDeclaration);
  return `${isValue ? '' : 'type '}${symbol.name}${target.name === symbol.name ? '' : ` = ${target.name}`}`;
}

/** The command shows no codes, so those that only it uses are not public. */
function errorCodes(root: string): string[] {
  const library = filesIn(join(root, 'src')).filter((file) => !file.startsWith(join(root, 'src', 'cli/')));
  const codes = library.flatMap(
    (file) => readFileSync(file, 'utf8').match(/(?<=')(ERR(_[A-Z\d]+)+|ABORT_ERR)(?=')/g) ?? [],
  );
  return [...new Set(codes)].sort();
}

/** All that the built package at `root` lets a program depend on. */
export function apiReport(root: string): string {
  const manifest = JSON.parse(readFileSync(join(root, 'package.json'), 'utf8')) as Manifest;
  const entries = Object.entries(manifest.exports).map(([path, { types }]) => ({
    name: join(manifest.name, path),
    file: join(root, types),
  }));
  // Without Node's and the language's own types, all that resolves is ours.
  const program = ts.createProgram(
    entries.map(({ file }) => file),
    { noLib: true, types: [] },
  );
  const checker = program.getTypeChecker();
  const exported: ts.Symbol[] = [];
  const lists = entries.map(({ name, file }) => {
    const source = program.getSourceFile(file);
    const module = source && checker.getSymbolAtLocation(source);
    if (!module) throw new Error(`${file} is missing, or is not a module`);
    const lines = checker.getExportsOfModule(module).map((symbol) => {
      exported.push(targetOf(checker, symbol));
      return exportLine(symbol, targetOf(checker, symbol));
    });
    return [`== Exports of ${name}`, ...lines.sort()].join('\n');
  });
  const sections = [
    'The public API. `npm run api` writes this file, and a test fails when it is out of date.',
    ...lists,
    ['== Error codes', ...errorCodes(root)].join('\n'),
    '== Declarations',
    ...declarationsOf(checker, exported),
  ];
  return `${sections.join('\n\n')}\n`;
}
