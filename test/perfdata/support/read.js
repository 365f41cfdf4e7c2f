const { writeFileSync } = require('node:fs');
const { join } = require('node:path');
const { openPerfData } = require('../../..');
const { main } = require('../../../dist/cli/main');
const { redirectOutput } = require('../../../dist/cli/io/output');
const { scratch } = require('../../support/scratch');

const folder = scratch();
let files = 0;

const newPath = () => join(folder, `${files++}.data`);

function saved(bytes) {
  const path = newPath();
  writeFileSync(path, bytes);
  return path;
}

/** All that the public API gives. `error` is what ended the records early, if anything did. */
async function readAll(input, options = { order: 'file' }) {
  const file = await openPerfData(Buffer.isBuffer(input) ? saved(input) : input);
  const records = [];
  let error;
  try {
    for await (const record of file.records(options)) records.push(record);
  } catch (thrown) {
    error = thrown;
  }
  await file.close();
  const samples = records.filter(({ type }) => type === 'SAMPLE');
  return { ...file, records, samples, error, messages: file.warnings.map(({ message }) => message) };
}

/** Runs a command in this process, which is much quicker than starting one. */
async function command(...words) {
  const result = { stdout: '', stderr: '' };
  redirectOutput({ print: (text) => (result.stdout += text), say: (text) => (result.stderr += text) });
  try {
    result.status = await main(['--no-pager', ...words]);
  } finally {
    redirectOutput(undefined);
  }
  return result;
}

module.exports = { newPath, saved, readAll, command };
