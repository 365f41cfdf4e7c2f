// The links, headings and tables of a page, as GitHub reads them.
const { FENCED } = require('./blocks');

/** The lines of a page, with those of code blocks left empty. */
const proseLines = (markdown) => markdown.replace(FENCED, (block) => block.replace(/.+/g, '')).split('\n');

function linksOf(markdown) {
  const prose = proseLines(markdown)
    .join('\n')
    .replace(/`[^`]*`/g, 'code');
  return [...prose.matchAll(/(?<!\\)\]\(([^)\s]+)\)/g)].map((match) => match[1]);
}

/** A heading that comes again gets -1, -2 and so on. */
function anchorsOf(markdown) {
  const seen = new Map();
  return proseLines(markdown)
    .filter((line) => /^#+ /.test(line))
    .map((line) => {
      const words = line.replace(/^#+ /, '').toLowerCase();
      const anchor = words.replace(/[^\w -]/g, '').replaceAll(' ', '-');
      const earlier = seen.get(anchor) ?? 0;
      seen.set(anchor, earlier + 1);
      return earlier === 0 ? anchor : `${anchor}-${earlier}`;
    });
}

/** The numbers of the lines that break a table. A `|` ends a cell even inside backticks, unless it is escaped. */
function brokenRows(markdown) {
  const lines = proseLines(markdown).map((line) => line.trim());
  const isRow = (line = '') => line.startsWith('|');
  const cellCount = (line) => line.split(/(?<!\\)\|/).length;
  let header;
  return lines.flatMap((line, index) => {
    if (!isRow(line)) return [];
    if (isRow(lines[index - 1])) return cellCount(line) === cellCount(header) ? [] : index + 1;
    header = line;
    return /^(\| *:?-+:? *)+\|$/.test(lines[index + 1] ?? '') ? [] : index + 1;
  });
}

module.exports = { linksOf, anchorsOf, brokenRows };
