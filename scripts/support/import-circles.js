// An ESLint rule against circles of imports, between files and between the folders of src/. Imports of types and
// those made on demand count too: a reader has to follow them all the same.
const { existsSync, readdirSync, readFileSync } = require('node:fs');
const { dirname, join, relative } = require('node:path');

const RELATIVE_IMPORT = /(?:\bfrom |\bimport[( ]|\brequire\()'(\.[^']*)'/g;

/** @typedef {Map<string, Set<string>>} Graph */

/** The files that a text imports, each with the offset of the import.
 * @param {string} root
 * @param {string} file relative to `root`
 * @param {string} text */
function importsOf(root, file, text) {
  return [...text.matchAll(RELATIVE_IMPORT)].flatMap(({ 1: request = '', index }) => {
    const path = join(dirname(file), request);
    const target = [`${path}.ts`, `${path}/index.ts`].find((candidate) => existsSync(join(root, candidate)));
    return target ? [{ target, index }] : [];
  });
}

/** @param {string} file */
const folderOf = (file) => `${file.split('/')[0]}/`;

/** One graph holds both kinds of node. A folder's name ends in a slash.
 * @param {string} root */
function graphOf(root) {
  /** @type {Graph} */
  const graph = new Map();
  const link = (/** @type {string} */ from, /** @type {string} */ to) =>
    graph.set(from, (graph.get(from) ?? new Set()).add(to));
  for (const file of readdirSync(root, { recursive: true, encoding: 'utf8' })) {
    if (!file.endsWith('.ts')) continue;
    for (const { target } of importsOf(root, file, readFileSync(join(root, file), 'utf8'))) {
      link(file, target);
      link(folderOf(file), folderOf(target));
    }
  }
  return graph;
}

/** The shortest way from one node to another, with both ends.
 * @param {Graph} graph
 * @param {string} from
 * @param {string} to */
function wayBetween(graph, from, to) {
  const ways = new Map([[from, [from]]]);
  for (const [node, way] of ways) {
    if (node === to) return way;
    for (const next of graph.get(node) ?? []) if (!ways.has(next)) ways.set(next, [...way, next]);
  }
  return undefined;
}

/** @type {Map<string, Graph>} */
const graphs = new Map();

/** @type {import('eslint').Rule.RuleModule} */
const noImportCircles = {
  create({ cwd, filename, sourceCode, report }) {
    const root = join(cwd, 'src');
    const graph = graphs.get(root) ?? graphOf(root);
    graphs.set(root, graph);
    const file = relative(root, filename);
    return {
      Program() {
        for (const { target, index } of importsOf(root, file, sourceCode.text)) {
          const [from, to] = folderOf(file) === folderOf(target) ? [file, target] : [folderOf(file), folderOf(target)];
          const wayBack = wayBetween(graph, to, from);
          if (!wayBack) continue;
          const message = `This import closes a circle: ${[from, ...wayBack].join(' -> ')}`;
          report({ loc: sourceCode.getLocFromIndex(index), message });
        }
      },
    };
  },
};

module.exports = { noImportCircles };
