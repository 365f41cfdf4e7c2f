// The public API as TypeDoc reads it from the built declarations, and what the reference page asks of it.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import {
  Application,
  DeclarationReflection,
  makeRecursiveVisitor,
  ReflectionKind,
  type SomeType,
  TSConfigReader,
} from 'typedoc';
import { Failure, ROOT } from '../bootstrap/shell';

export interface EntryPoint {
  /** As it is imported, such as 'perf-node/bench'. */
  name: string;
  /** What it exports that is not just a type. */
  values: DeclarationReflection[];
}

export async function readApi(): Promise<EntryPoint[]> {
  const manifest = JSON.parse(readFileSync(join(ROOT, 'package.json'), 'utf8')) as {
    exports: Record<string, { types: string }>;
  };
  const entries = Object.entries(manifest.exports).filter(([, { types }]) => types.endsWith('/index.d.ts'));
  const application = await Application.bootstrapWithPlugins(
    {
      entryPoints: entries.map(([, { types }]) => join(ROOT, types)),
      tsconfig: join(ROOT, 'scripts', 'support', 'tsconfig.api.json'),
      // The types of many options and results are not exported by name.
      plugin: ['typedoc-plugin-missing-exports'],
      sort: ['source-order'],
      excludeExternals: true,
      skipErrorChecking: true,
      disableGit: true,
      sourceLinkTemplate: '{path}',
      readme: 'none',
      logLevel: 'Error',
    },
    [new TSConfigReader()],
  );
  const project = await application.convert();
  if (!project) throw new Failure('TypeDoc could not read the declarations in dist/');
  return entries.map(([path]) => {
    const module = project.getChildByName([path.slice(2) || 'index']) as DeclarationReflection;
    return { name: join('perf-node', path), values: (module.children ?? []).filter(isValue).sort(byName) };
  });
}

const isValue = (member: DeclarationReflection): boolean =>
  member.kindOf([ReflectionKind.Function, ReflectionKind.Class, ReflectionKind.Variable]);

const byName = (a: DeclarationReflection, b: DeclarationReflection): number => a.name.localeCompare(b.name, 'en');

/** The declaration of ours that a type names, or that it spells out in place. */
export function declarationOf(type: SomeType | undefined): DeclarationReflection | undefined {
  if (type?.type === 'reflection') return type.declaration;
  const target =
    type?.type === 'query' ? type.queryType.reflection : type?.type === 'reference' ? type.reflection : undefined;
  return target instanceof DeclarationReflection ? target : undefined;
}

/** The properties and methods of a type, with those that it inherits. */
export function membersOf(type: SomeType | undefined): DeclarationReflection[] {
  if (type?.type === 'union' || type?.type === 'intersection') return type.types.flatMap(membersOf);
  return declarationOf(type)?.children ?? [];
}

/** The classes, interfaces and aliases of ours that a type mentions. */
export function namedTypesIn(type: SomeType | undefined): DeclarationReflection[] {
  const found: DeclarationReflection[] = [];
  const visitor = makeRecursiveVisitor({
    reference(reference) {
      const target = declarationOf(reference);
      if (target?.kindOf([ReflectionKind.Class, ReflectionKind.Interface, ReflectionKind.TypeAlias]))
        found.push(target);
    },
    reflection({ declaration: { children = [], signatures = [] } }) {
      const parts = [...children, ...signatures.flatMap(({ parameters = [] }) => parameters)];
      found.push(...parts.flatMap((part) => namedTypesIn(part.type)));
    },
  });
  type?.visit(visitor);
  return found;
}
