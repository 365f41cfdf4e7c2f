const { readFileSync } = require('node:fs');
const { commandNames, withSubcommands } = require('../../../dist/cli/catalog');
const { parseOptions } = require('../../../dist/cli/options/parse-options');
const { call } = require('../../scripts/call');
const { needs } = require('../../support/needs');
const { run } = require('../../support/run');

const commands = commandNames().flatMap((name) =>
  withSubcommands(name, require(`../../../dist/cli/commands/${name}`).command),
);

/** Evaluates an expression in scripts/support/perf-options.ts, whose exports are `script`. */
function evaluate(expression) {
  const { stdout, stderr } = call('support/perf-options.ts', expression);
  expect(stderr).toBe('');
  return JSON.parse(stdout);
}

const version = run(['sh', '-c', 'perf --version']).stdout;

needs({ 'perf 6.1': /version 6\.1\b(?!\d)/.test(version) }).test("the list of perf's options is perf's own", () => {
  const [asked, file] = evaluate('[script.askPerf(), script.LIST_FILE]');
  expect(asked).toContain('stat: -e --event <>\n');
  expect(readFileSync(file, 'utf8')).toBe(asked);
});

/** What the option tables in the source of perf 6.12 have beyond those of Debian's 6.1. */
const LATER_OPTIONS = {
  annotate: 'gtk addr2line data-type type-stat insn-stat skip-empty',
  list: 'json output unit',
  record: 'pfm-events setup-filter',
  report: 'gtk showcpuutilization addr2line',
  script: 'addr2line',
  stat: 'per-cluster per-cache metric-no-threshold record-tpebs pfm-events',
  top: 'filter addr2line branch-history pfm-events',
};

test.each(Object.entries(LATER_OPTIONS))("%s offers or refuses each of perf 6.12's options", (title, names) => {
  const { options, refused } = new Map(commands).get(title);
  expect(names.split(' ').filter((name) => name in options === name in refused)).toEqual([]);
});

test.each([
  ['stat', '--per-c', 'per-core'],
  ['stat', '--per-ca', 'per-cache'],
  ['annotate', '--skip', 'skip-missing'],
  ['flame', '--no-dem', 'demangle'],
])('in %s, %s means %s', (title, word, name) => {
  expect(parseOptions(title, new Map(commands).get(title), [word]).occurrences).toMatchObject([{ name }]);
});

describe("each option of perf's is offered as perf spells it, or refused by name", () => {
  let lists;
  beforeAll(() => {
    const titles = JSON.stringify(commands.map(([title]) => title));
    lists = evaluate(`Object.fromEntries(${titles}.map((title) => [title, script.perfOptions(title)]))`);
  });
  const valueForm = ({ value, optionalValue }) => (value === undefined ? 'no' : optionalValue ? 'an optional' : 'a');

  test.each(commands)('%s', (title, { options, refused = {} }) => {
    const all = { ...refused, ...options };
    const faults = lists[title].flatMap((theirs) => {
      const { name, short, shortOnly } = theirs;
      const byLetter = Object.values(all).find((option) => short && option.short === short);
      const ours = shortOnly ? byLetter : (all[name] ?? all[`no-${name}`] ?? all[name.replace(/^no-/, '')]);
      if (!ours) return `${name} is neither offered nor refused`;
      if (ours.differs) return [];
      if (short && !byLetter) return `${name} lacks the letter ${short}`;
      if (ours.short && short && ours.short !== short) return `${name} has the letter ${short} in perf`;
      return ours.reason || valueForm(ours) === valueForm(theirs) ? [] : `${name} takes ${valueForm(theirs)} value`;
    });
    expect(faults).toEqual([]);
  });
});
