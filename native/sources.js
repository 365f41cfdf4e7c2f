// The addon's sources, relative to the package. CMakeLists.txt and binding.gyp both build what this prints:
// `node native/sources.js` lists the files, and `node native/sources.js FOLDER` the units that it joins them into there.
const { readdirSync } = require('node:fs');
const { writeUnits } = require('./units');

const sources = readdirSync(__dirname, { recursive: true, encoding: 'utf8' })
  .filter((file) => file.endsWith('.cc'))
  .sort();
const [folder] = process.argv.slice(2);
console.log((folder ? writeUnits(sources, folder) : sources.map((file) => `native/${file}`)).join('\n'));
