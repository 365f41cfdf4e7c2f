// Joins source files into a few translation units. Most of the time for one file goes into napi.h and the standard
// library's templates, which a unit pays for once. Files whose private names would meet go into different units.
const { existsSync, mkdirSync, readFileSync, writeFileSync } = require('node:fs');
const { join } = require('node:path');

/** @typedef {{ text: string, own: string[], used: Set<string> }} Part */

/** Every binding defines these names, so each file's get a number to keep them unique. */
const NUMBERED = ['kArea', 'Export'];

const ANONYMOUS_NAMESPACE = /^namespace \{$[^]*?^\} {2}\/\/ namespace$/gm;
/** The name that an unindented line declares. clang-format gives the code this shape. */
const DECLARED_NAME =
  /^(?=\w)[^\n=]*?(?<![:<\w])(?!__attribute__|alignas|namespace)(\w+)(?=\(|\[|;| =| ?\{| :| final)/gm;
const UNQUALIFIED_NAME = /(?<!::|\.|->)\b\w+/g;
const STRING_OR_COMMENT = /"(?:\\.|[^"\\\n])*"|\/\/.*/g;

/** @param {string} file */
const read = (file) => readFileSync(join(__dirname, file), 'utf8');

/** The text of our headers that `text` includes, however indirectly.
 * @param {string} text
 * @returns {string} */
function headersOf(text, seen = new Set()) {
  let headers = '';
  for (const [, file = ''] of text.matchAll(/^#include "(.+)"/gm)) {
    if (seen.has(file)) continue;
    const header = read(file);
    headers += header + headersOf(header, seen.add(file));
  }
  return headers;
}

/** @param {string} text */
const namesIn = (text) => new Set(text.replace(STRING_OR_COMMENT, '').match(UNQUALIFIED_NAME));

/** @param {string} file
 * @param {number} index
 * @returns {Part} */
function partOf(file, index) {
  const source = read(file);
  const inHeaders = namesIn(headersOf(source));
  const blocks = source.match(ANONYMOUS_NAMESPACE)?.join('\n') ?? '';
  const declared = [...blocks.matchAll(DECLARED_NAME)].map(([, name = '']) => name);
  const numbered = NUMBERED.filter((name) => declared.includes(name) && !inHeaders.has(name));
  const kept = (/** @type {string} */ name) => !numbered.includes(name);
  const lines = [
    ...numbered.map((name) => `#define ${name} ${name}${index}`),
    `#line 1 "native/${file}"`,
    source,
    ...numbered.map((name) => `#undef ${name}`),
  ];
  const used = new Set([...namesIn(source), ...inHeaders].filter(kept));
  return { text: `${lines.join('\n')}\n`, own: declared.filter(kept), used };
}

/** libpfm's header has its own copy of the types in <linux/perf_event.h>.
 * @param {Part} one
 * @param {Part} other */
const hasRivalHeader = (one, other) => one.used.has('pfmlib_perf_event') && other.used.has('perf_event');

/** Whether `later` would see a private name of `earlier`, or declare one again that `earlier` brought in.
 * @param {Part} earlier
 * @param {Part} later */
const clash = (earlier, later) =>
  earlier.own.some((name) => later.used.has(name)) ||
  later.own.some((name) => earlier.used.has(name)) ||
  hasRivalHeader(earlier, later) ||
  hasRivalHeader(later, earlier);

/** Writes the units into `folder` and gives their paths. One that is as it should be keeps its time stamp.
 * @param {string[]} files relative to native/
 * @param {string} folder */
function writeUnits(files, folder) {
  /** @type {Part[][]} */
  const units = [];
  for (const part of files.map(partOf)) {
    const home = units.find((unit) => !unit.some((other) => clash(other, part)));
    if (home) home.push(part);
    else units.push([part]);
  }
  mkdirSync(folder, { recursive: true });
  return units.map((unit, index) => {
    const path = join(folder, `unit${index + 1}.cc`);
    const text = unit.map((part) => part.text).join('');
    if (!existsSync(path) || readFileSync(path, 'utf8') !== text) writeFileSync(path, text);
    return path;
  });
}

/** Turns each UNIT:LINE in a tool's output into the place that the line came from. clang-tidy ignores #line.
 * @param {string} text */
function withSourcePositions(text) {
  return text.replace(/(\/[^\s:]*\/unit\d+\.cc):(\d+)/g, (position, unit, line) => {
    const before = readFileSync(unit, 'utf8').split('\n', Number(line) - 1);
    const start = before.findLastIndex((earlier) => earlier.startsWith('#line '));
    return start < 0 ? position : `${before[start]?.split('"')[1]}:${before.length - start}`;
  });
}

module.exports = { writeUnits, withSourcePositions };
