// docs/api.md: each call with its options and example, and then the types that the calls name.
import { type Comment, type DeclarationReflection, ReflectionKind, type SignatureReflection } from 'typedoc';
import { Failure } from '../bootstrap/shell';
import { declarationOf, type EntryPoint, membersOf, namedTypesIn } from './api-model';

const HEAD = `<!-- Written by \`npm run docs api\` from the doc comments in src/. -->

# API reference

Every entry point works with \`import\` and with \`require\`. The examples are ES modules. Errors are \`PerfError\`s, whose
codes are listed in [Errors](errors.md). A name that ends in \`?\` may be left out.`;

const textOf = (comment?: Comment): string => comment?.summary.map(({ text }) => text).join('') ?? '';
const oneLine = (text: string): string => text.replace(/\s+/g, ' ');
const anchorOf = (heading: string): string =>
  heading
    .toLowerCase()
    .replaceAll(' ', '-')
    .replace(/[^\w-]/g, '');
const linkTo = (heading: string, text = heading): string => `[${text}](#${anchorOf(heading)})`;

const signaturesOf = (member: DeclarationReflection): SignatureReflection[] =>
  member.signatures ?? declarationOf(member.type)?.signatures ?? [];
const commentOf = (member: DeclarationReflection): Comment | undefined =>
  member.comment ?? member.getSignature?.comment ?? signaturesOf(member)[0]?.comment;
const examplesOf = (comment?: Comment): string[] =>
  (comment?.getTags('@example') ?? []).map(({ content }) => content.map(({ text }) => text).join(''));
const ownMembers = (owner: DeclarationReflection): DeclarationReflection[] =>
  (owner.children ?? []).filter(({ name }) => !name.startsWith('['));

function signatureText(name: string, { parameters = [], type }: SignatureReflection): string {
  const list = parameters.map((one) => `${one.name}${one.flags.isOptional ? '?' : ''}: ${String(one.type)}`);
  return `${name}(${list.join(', ')}): ${String(type)}`;
}

class ApiPage {
  /** What a reader would miss: a call without an example, or an option without a meaning or a default. */
  readonly gaps: string[] = [];
  /** The types that the page has linked to so far. */
  readonly types = new Map<string, DeclarationReflection>();
  /** For each type of options, the call under which they are listed. */
  private readonly listedUnder = new Map<string, string>();

  constructor(private readonly entries: readonly EntryPoint[]) {}

  private seeAlso(found: readonly DeclarationReflection[]): string {
    const links = new Set(
      found.map((type) => {
        if (type.kindOf(ReflectionKind.Class)) return linkTo(type.name);
        this.types.set(type.name, type);
        return linkTo(`Type ${type.name}`, type.name);
      }),
    );
    return links.size > 0 ? `See ${[...links].join(', ')}.` : '';
  }

  private item(member: DeclarationReflection): string {
    const [method] = member.signatures ?? [];
    const type = member.type ?? member.getSignature?.type;
    const name = `${member.name}${member.flags.isOptional ? '?' : ''}`;
    const declared = method ? signatureText(name, method) : `${name}: ${String(type)}`;
    const text = [oneLine(textOf(commentOf(member))), this.seeAlso(namedTypesIn(method?.type ?? type))]
      .join(' ')
      .trim();
    return `- \`${declared}\`${text && `: ${text}`}`;
  }

  private options(heading: string, signature: SignatureReflection): string[] {
    const type = signature.parameters?.find(({ name }) => name === 'options')?.type;
    if (!type) return [];
    const first = this.listedUnder.get(String(type));
    if (first !== undefined) return [`The options are those of ${linkTo(first)}.`];
    // Only named types are shared. Two inline types can print alike and still have different doc comments.
    if (type.type !== 'reflection') this.listedUnder.set(String(type), heading);
    const options = membersOf(type);
    for (const option of options) {
      const text = textOf(commentOf(option));
      const hasNoDefault = !option.flags.isOptional || option.name === 'signal' || signaturesOf(option).length > 0;
      if (!text || !(hasNoDefault || text.includes('Default'))) {
        this.gaps.push(`the option ${option.name} of ${heading} needs a doc comment with "Default: ..."`);
      }
    }
    return [textOf(declarationOf(type)?.comment), 'Options:', options.map((option) => this.item(option)).join('\n')];
  }

  /** An example gets the imports that it needs, so that it can be copied and type-checked. */
  private example(block: string): string {
    const imports = this.entries.flatMap(({ name, values }) => {
      const used = values.map((value) => value.name).filter((one) => new RegExp(`(?<![\\w.'])${one}\\b`).test(block));
      return used.length > 0 ? `import { ${used.join(', ')} } from '${name}';\n` : [];
    });
    return block.replace(/^```ts\n/, (fence) => `${fence}${imports.join('')}\n`);
  }

  private call(level: string, name: string, member: DeclarationReflection): string[] {
    const signatures = signaturesOf(member);
    const [signature] = signatures;
    if (!signature) return [];
    const heading = `${name}()`;
    const options = this.options(heading, signature);
    const examples = examplesOf(commentOf(member));
    if (
      examples.length === 0 &&
      (level === '###' || options.length > 0) &&
      !member.kindOf(ReflectionKind.Constructor)
    ) {
      this.gaps.push(`${heading} needs an @example`);
    }
    const others = (signature.parameters ?? []).filter((parameter) => parameter.name !== 'options');
    return [
      `${level} ${heading}`,
      ['```text', ...signatures.map((one) => signatureText(name, one)), '```'].join('\n'),
      textOf(commentOf(member)),
      this.seeAlso([...others, signature].flatMap(({ type }) => namedTypesIn(type))),
      ...examples.map((block) => this.example(block)),
      ...options,
    ];
  }

  /** A member that takes options or has an example gets a section, and the others a line each. */
  private members(owner: DeclarationReflection, members: readonly DeclarationReflection[]): string[] {
    const hasSection = (member: DeclarationReflection): boolean =>
      examplesOf(commentOf(member)).length > 0 ||
      signaturesOf(member).some(({ parameters = [] }) => parameters.some(({ name }) => name === 'options'));
    const nameOf = (member: DeclarationReflection): string =>
      member.kindOf(ReflectionKind.Constructor) ? `new ${owner.name}` : `${owner.name}.${member.name}`;
    return [
      textOf(owner.comment),
      ...examplesOf(owner.comment).map((block) => this.example(block)),
      members.flatMap((member) => (hasSection(member) ? [] : this.item(member))).join('\n'),
      ...members.filter(hasSection).flatMap((member) => this.call('####', nameOf(member), member)),
    ];
  }

  value(value: DeclarationReflection): string[] {
    if (value.signatures) return this.call('###', value.name, value);
    return [`### ${value.name}`, ...this.members(value, value.type ? membersOf(value.type) : ownMembers(value))];
  }

  type(type: DeclarationReflection): string[] {
    const alias = type.type ? [`\`${String(type.type)}\``, this.seeAlso(namedTypesIn(type.type))] : [];
    // The members of our own base types are listed already. This leaves those such as AsyncIterable<Sample>.
    const bases = (type.extendedTypes ?? []).filter((base) => /^(Async)?(Iterable|Disposable)\b/.test(String(base)));
    const extended = bases.map((base) => `It is \`${String(base)}\`. ${this.seeAlso(namedTypesIn(base))}`);
    return [`### Type ${type.name}`, ...this.members(type, ownMembers(type)), ...alias, extended.join(' ')];
  }
}

export function apiPage(entries: readonly EntryPoint[]): string {
  const page = new ApiPage(entries);
  const contents = entries.map(
    ({ name, values }) => `- \`${name}\`: ${values.map((one) => linkTo(one.name)).join(', ')}`,
  );
  const calls = entries.flatMap(({ name, values }) => [`## ${name}`, ...values.flatMap((value) => page.value(value))]);
  // A type may name further types, which this loop then reaches too.
  const types = new Map<string, string[]>();
  for (const [name, type] of page.types) types.set(name, page.type(type));
  if (page.gaps.length > 0) throw new Failure(`The API reference has gaps:\n${page.gaps.join('\n')}`);
  const sorted = [...types.keys()].sort().flatMap((name) => types.get(name) ?? []);
  return [HEAD, contents.join('\n'), ...calls, '## Types', ...sorted].filter(Boolean).join('\n\n');
}
