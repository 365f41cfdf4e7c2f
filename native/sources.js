// Prints the addon's sources, relative to the package. CMakeLists.txt and binding.gyp both build this list.
const { readdirSync } = require('node:fs');

const sources = readdirSync(__dirname, { recursive: true, encoding: 'utf8' }).filter((file) => file.endsWith('.cc'));
console.log(
  sources
    .sort()
    .map((file) => `native/${file}`)
    .join('\n'),
);
