const { tracepointPrinter } = require('../../dist/samples/tracepoint/decoder');
const { RawData } = require('../../dist/samples/tracepoint/raw-data');
const { needs } = require('../support/needs');
const { ourText, perfText, recorded, samplesOf } = require('../symbols/recordings');

const field = (name, offset, size, more) => ({
  name,
  offset,
  size,
  layout: 'scalar',
  elementSize: size,
  signed: false,
  isString: false,
  ...more,
});
const FIELDS = [
  field('n', 0, 4, { signed: true }),
  field('flags', 4, 4),
  field('p', 8, 8),
  field('ip', 16, 4, { layout: 'array', elementSize: 1 }),
  field('name', 20, 4, { layout: 'dynamic', elementSize: 1, isString: true }),
];
const BYTES = Buffer.from('feffffff' + '0b000000' + '10000081ffffffff' + '7f000001' + '18000300' + '686900', 'hex');
const LISTED = 'n=-2 flags=11 p=0xffffffff81000010 ip={127,0,0,1} name=hi';
const KERNEL = {
  longSize: 8,
  littleEndian: true,
  symbolAt: (address) => (address === 0xffffffff81000010n ? { name: 'f', offset: 16 } : undefined),
  stringAt: (address) => (address === 0xffffffff81000010n ? 'constant' : undefined),
};

const print = (printFormat, bytes = BYTES) =>
  tracepointPrinter({ printFormat, fields: FIELDS, commonFields: [] }, KERNEL)(new RawData(bytes, true));

test.each([
  ['"%d %u %x %hhu %lld", REC->n, REC->n, REC->n, REC->n, REC->n', '-2 4294967294 fffffffe 254 -2'],
  [
    '"[%5d] [%-5d] [%05d] [%#06x] [%#o] [%.3X] 100%%", REC->n, REC->n, REC->n, REC->flags, REC->flags, REC->flags',
    '[   -2] [-2   ] [-0002] [0x000b] [013] [00B] 100%',
  ],
  [
    '"%p %p %ps %pS %pS %s", REC->p, ((void *)0), (void *)REC->p, REC->p, 16, REC->p',
    '0xffffffff81000010 (nil) f f+0x10 0x10 constant',
  ],
  ['"%s %.*s %4s %c" "!\\n", __get_str(name), 1, __get_str(name), "a", REC->n < 0 ? \'-\' : \'+\'', 'hi h    a -!'],
  ['"%d %d %d %u", 1 + 2 * 3 << 1, REC->flags & 8 | 4 ^ 1, !REC->n || ~0 == -1, (u8)(REC)->n', '14 13 1 254'],
  [
    '"%s", __print_flags(REC->flags & (1 | 2 | 8), "|", { (gfp_t)1, "A" }, { 1UL << 2, "B" }, { UNKNOWN, "C" }, { 8, "D" })',
    'A|D|0x2',
  ],
  [
    '"%s %s", __print_symbolic(REC->n, { -2, "ENOENT" }), __print_symbolic(REC->flags, { 1, "one" }, { -1, ((void *)0) })',
    'ENOENT 0xb',
  ],
  [
    '"%pI4 %d %s %s", REC->ip, REC->ip[3], __print_hex(REC->ip, 2), __print_array(REC->ip, 2, sizeof(u16))',
    '127.0.0.1 1 7f 00 {0x7f,0x100}',
  ],
  ['"page=%p n=%d", (struct page *)vmemmap_base + REC->n, REC->n', 'page=? n=-2'],
])('%s', (format, text) => {
  expect(print(format)).toBe(text);
});

test.each([
  ['a function of the kernel', '"%u", jiffies_to_msecs(REC->n)'],
  ['statements', '"%d", ({ int x = REC->n; x; })'],
  ['JavaScript', '"%s", process.exit(1)'],
  ['division by zero', '"%d", REC->n / 0'],
  ['too few arguments', '"%d %d", REC->n'],
  ['an unknown field', '"%d", REC->constructor'],
  ['deep brackets', `"%d", ${'('.repeat(9000)}1${')'.repeat(9000)}`],
  ['deep braces', `"%d", ${'{'.repeat(9000)}`],
  ['a long chain', `"%d", REC->n${'+1'.repeat(9000)}`],
  ['many signs', `"%d", ${'~'.repeat(9000)}REC->n`],
  ['no end', '"%d", (REC->n'],
  ['nothing', ''],
])('%s gives the plain list of fields', (_, format) => {
  expect(print(format)).toBe(LISTED);
});

test('fields beyond the data are unknown, and widths are bounded', () => {
  expect(print('"%s", __get_str(name)', BYTES.subarray(0, 10))).toBe('n=-2 flags=11 p=? ip=? name=?');
  expect(print('"%999999999d", 1')).toHaveLength(1024);
});

needs('perf', 'root', 'tracefs').test("real tracepoints read as perf's, and their fields are data", async () => {
  const events =
    'sched:sched_process_*,sched:sched_switch,signal:*,raw_syscalls:*,syscalls:sys_enter_write,kmem:kmalloc';
  const file = recorded(['sh', '-c', 'echo hello >/dev/null; sleep 0.01; exit'], ['-e', events]);
  const text = ourText(file);
  expect(text).toMatch(/prev_state=S ==> /);
  expect(text).toMatch(/gfp_flags=GFP_KERNEL/);
  expect(text).toBe(perfText(file));

  const samples = await samplesOf(file);
  expect(samples.find(({ event }) => event === 'syscalls:sys_enter_write').fields).toMatchObject({ fd: 1, count: 6 });
  expect(samples.findLast(({ event }) => event === 'sched:sched_process_exec').fields.filename).toMatch(/\/sleep$/);
});
