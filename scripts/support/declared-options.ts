// The options of each public call, from its declared types.
import { join } from 'node:path';
import ts from 'typescript';

/** By call, such as 'stat' or 'Profile.report': the kinds of value that each of its options takes. */
export type DeclaredOptions = Record<string, Record<string, string[]>>;

const { StringLike, NumberLike, BigIntLike, BooleanLike, Undefined } = ts.TypeFlags;
const PLAIN_KINDS = {
  string: StringLike,
  number: NumberLike,
  bigint: BigIntLike,
  boolean: BooleanLike,
  none: Undefined,
};

function kindOf(checker: ts.TypeChecker, type: ts.Type): string {
  const [plain] = Object.entries(PLAIN_KINDS).find(([, flags]) => type.flags & flags) ?? [];
  if (plain) return plain;
  if (checker.isArrayLikeType(type)) return 'array';
  return type.getCallSignatures().length > 0 ? 'function' : 'object';
}

function optionsOf(checker: ts.TypeChecker, callable: ts.Type): DeclaredOptions[string] | undefined {
  const typesOf = (symbol: ts.Symbol): ts.Type[] => {
    const type = checker.getTypeOfSymbol(symbol);
    return type.isUnion() ? type.types : [type];
  };
  const isOptions = ({ name, valueDeclaration: node }: ts.Symbol): boolean =>
    name === 'options' || (node !== undefined && ts.isParameter(node) && ts.isObjectBindingPattern(node.name));
  const parameter = [...callable.getCallSignatures(), ...callable.getConstructSignatures()]
    .flatMap(({ parameters }) => parameters.slice(-1))
    .findLast(isOptions);
  if (!parameter) return undefined;
  const options = typesOf(parameter).flatMap((type) =>
    kindOf(checker, type) === 'object' ? type.getProperties() : [],
  );
  return Object.fromEntries(options.map((one) => [one.name, typesOf(one).map((type) => kindOf(checker, type))]));
}

export function declaredOptions(root: string): DeclaredOptions {
  const entries = ['', 'service', 'bench'].map((folder) => join(root, 'dist', folder, 'index.d.ts'));
  const program = ts.createProgram(entries, { strict: true, types: ['node'], lib: ['lib.es2023.d.ts'] });
  const checker = program.getTypeChecker();
  const calls: DeclaredOptions = {};
  const note = (name: string, symbol: ts.Symbol): void => {
    const options = optionsOf(checker, checker.getTypeOfSymbol(symbol));
    if (options) calls[name] = options;
  };
  for (const entry of entries) {
    const module = checker.getSymbolAtLocation(program.getSourceFile(entry) as ts.SourceFile) as ts.Symbol;
    for (const alias of checker.getExportsOfModule(module)) {
      const symbol = alias.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(alias) : alias;
      note(alias.name, symbol);
      for (const type of [checker.getTypeOfSymbol(symbol), checker.getDeclaredTypeOfSymbol(symbol)]) {
        if (!(type.flags & ts.TypeFlags.Object)) continue;
        for (const member of type.getProperties()) note(`${alias.name}.${member.name}`, member);
      }
    }
  }
  return calls;
}

/** The text of src/base/option-table.ts. */
export function optionTable(calls: DeclaredOptions): string {
  const rows = Object.entries(calls).map(
    ([call, options]) => `  ['${call}', '${Object.keys(options).sort().join(' ')}'],`,
  );
  return `// Written by \`npm run api\` from the declared types. Do not edit.

/** Each public call, and the names of its options. */
// prettier-ignore
export const OPTION_TABLE: readonly (readonly [string, string])[] = [
${rows.sort().join('\n')}
];
`;
}
