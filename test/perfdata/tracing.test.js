const { readFileSync } = require('node:fs');
const { parseTracepointFormat } = require('../../dist/perfdata/tracing/format-text');
const { needs } = require('../support/needs');
const { perf } = require('../support/run');
const { newPath, readAll } = require('./support/read');

test.each([
  ['pid_t pid', 4, { name: 'pid', type: 'pid_t', layout: 'scalar', elementSize: 4, isString: false }],
  ['const char *const * argv', 8, { name: 'argv', type: 'const char * const *', layout: 'scalar', isString: false }],
  ['char comm[16]', 16, { name: 'comm', type: 'char', layout: 'array', elementSize: 1, isString: true }],
  ['unsigned long args[6]', 48, { name: 'args', layout: 'array', elementSize: 8, isString: false }],
  ['__u16 ports[sizeof(struct a[2])]', 8, { name: 'ports', layout: 'array', elementSize: 2 }],
  ['__data_loc char[] path', 4, { name: 'path', type: 'char', layout: 'dynamic', isString: true }],
  ['__rel_loc u64[] values', 4, { name: 'values', type: 'u64', layout: 'relative', elementSize: 8 }],
  ['char buf[]', 0, { name: 'buf', layout: 'array', isString: true }],
])('the field %s is understood', (declaration, size, expected) => {
  const text = `name: x\nID: 1\nformat:\n\tfield:${declaration};\toffset:8;\tsize:${size};\tsigned:1;\n`;
  expect(parseTracepointFormat('s', text, 8).fields).toMatchObject([{ ...expected, offset: 8, size, signed: true }]);
});

test('text without a name or an id is not a format', () => {
  expect(['name: x\n', 'ID: 1\n', 'name: x\nID: -1\n'].map((text) => parseTracepointFormat('s', text, 8))).toEqual([
    undefined,
    undefined,
    undefined,
  ]);
});

needs('perf', 'root', 'tracefs').test('a recorded format locates the fields of its samples', async () => {
  const path = newPath();
  perf(['record', '-N', '-e', 'sched:sched_process_exec', '-o', path, '/bin/sh', '-c', 'exec /bin/true']);
  const { events, samples } = await readAll(path, { order: 'time' });
  const { fields, printFormat } = events[0].tracepoint;
  expect(readFileSync('/sys/kernel/tracing/events/sched/sched_process_exec/format', 'utf8')).toContain(
    `print fmt: ${printFormat}\n`,
  );
  const raw = Buffer.from(samples.at(-1).raw);
  const at = (name) => fields.find((field) => field.name === name).offset;
  expect(raw.readInt32LE(at('pid'))).toBe(samples.at(-1).pid);
  const start = raw.readUInt16LE(at('filename'));
  expect(raw.toString('utf8', start, start + raw.readUInt16LE(at('filename') + 2))).toBe('/bin/true\0');
});
