import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import ts from 'typescript';
import { filesIn } from './checkout';

interface Manifest {
  name: string;
  exports: Record<string, { types: string }>;
}

interface Export {
  name: string;
  target: ts.Symbol;
  isValue: boolean;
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

/** The order in which tsc writes an inferred union depends on what else it has compiled. */
function withSortedUnions(node: ts.Node, source: ts.SourceFile): ts.Node {
  const visited = ts.visitEachChild(node, (child) => withSortedUnions(child, source), undefined);
  if (!ts.isUnionTypeNode(visited)) return visited;
  const text = (member: ts.Node): string => printer.printNode(ts.EmitHint.Unspecified, member, source);
  return ts.factory.createUnionTypeNode(visited.types.toSorted((a, b) => text(a).localeCompare(text(b), 'en')));
}

/** The declaration without what users cannot depend on: comments, private members, and a type's file. */
function textOf(statement: ts.Node): string {
  const source = statement.getSourceFile();
  return printer
    .printNode(ts.EmitHint.Unspecified, withSortedUnions(statement, source), source)
    .replace(/^(export )?(declare )?/, '')
    .replace(/^ +(private (?!constructor)|#private).*\n/gm, '')
    .replace(/import\(["']\.[^)]*\)\./g, '');
}

/** The declarations of the exports, and of all that those refer to, in order of name. */
function declarationsOf(checker: ts.TypeChecker, exports: readonly Export[]): string[] {
  const reached = new Set(exports.map(({ target }) => target));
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

function exportsOf(program: ts.Program, file: string): Export[] {
  const checker = program.getTypeChecker();
  const source = program.getSourceFile(file);
  const module = source && checker.getSymbolAtLocation(source);
  if (!module) throw new Error(`${file} is missing, or is not a module`);
  return checker.getExportsOfModule(module).map((symbol) => {
    const target = targetOf(checker, symbol);
    const isTypeOnly = symbol.declarations?.some(ts.isTypeOnlyExportDeclaration);
    return { name: symbol.name, target, isValue: !isTypeOnly && (target.flags & ts.SymbolFlags.Value) !== 0 };
  });
}

const exportLine = ({ name, target, isValue }: Export): string =>
  `${isValue ? '' : 'type '}${name}${target.name === name ? '' : ` = ${target.name}`}`;

/** The command never prints error codes, so codes that only src/cli uses are not public. */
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
  const lists = entries.map(({ name, file }) => ({ name, exports: exportsOf(program, file) }));
  const sections = [
    'The public API. `npm run api` writes this file, and a test fails when it is out of date.',
    ...lists.map(({ name, exports }) => [`== Exports of ${name}`, ...exports.map(exportLine).sort()].join('\n')),
    ['== Error codes', ...errorCodes(root)].join('\n'),
    '== Declarations',
    ...declarationsOf(
      program.getTypeChecker(),
      lists.flatMap(({ exports }) => exports),
    ),
  ];
  return `${sections.join('\n\n')}\n`;
}
