const { listVariables } = require('../../dist/probe/queries');
const { needs } = require('../support/needs');
const { cli } = require('../support/run');
const { X64, build, define, failure, fetches, lineOf } = require('./support');

const plain = () => ({ executable: build('shapes.c', 'gcc -O0 -g') });
const optimised = () => ({ executable: build('shapes.c', 'gcc -O2 -g') });

function withWarnings(work, options) {
  const warnings = [];
  return [work({ ...options, onWarning: (message) => warnings.push(message) }), warnings];
}

test('variables have their C types', () => {
  const typesAt = (point, more) =>
    Object.fromEntries(
      listVariables(point, { ...plain(), ...more })[0].variables.map(({ name, type }) => [name, type]),
    );
  expect(typesAt('draw')).toEqual({
    ...{ id: 'int', shape: 'struct shape*', label: 'const char*', mask: 'word', color: 'enum color' },
    ...{ adjust: 'int (*)(int)', seventh: 'signed char', calls: 'volatile int', area: 'long int' },
  });
  expect(typesAt('main', { filter: 'w* | (n* & !name)' })).toEqual({ words: 'char**', next: 'struct point' });
  expect(typesAt('negate', { externs: true })).toEqual({
    ...{ number: 'int', total: 'long int', sink: 'volatile long int', per_thread: 'volatile int' },
  });
});

test('an inlined function and the line that calls it each have their own variables', () => {
  const names = (point) => listVariables(point, optimised()).map(({ variables }) => variables.map(({ name }) => name));
  expect(names('twice')).toEqual([['value'], ['value']]);
  expect(names(`shapes.c:${lineOf('inlined')}`)).toEqual([['value'], ['value']]);
  expect(names(`shapes.c:${lineOf('call')}`)).toEqual([expect.arrayContaining(['id', 'area'])]);
  expect(define('draw;sink=twice(*', optimised())[0].definitions).toHaveLength(2);
});

describe('a variable that cannot be read', () => {
  test('has a location elsewhere, at offsets where it can be probed', () => {
    const { code, message } = failure(() => define('draw area', optimised()));
    expect(code).toBe('ERR_PROBE_LOCATION_NOT_HERE');
    const [, start] = /^'area' has no location at draw\+0, only at draw\+\[(\d+)-\d+/.exec(message);
    expect(fetches(`draw+${start} area`, optimised())).toEqual([expect.stringMatching(/^area=%\w+:s64$/)]);
  });

  test('was optimised out', () => {
    expect(failure(() => define('scale unused', optimised()))).toMatchObject({
      code: 'ERR_PROBE_OPTIMIZED_OUT',
      message: "'unused' was optimised out: it has no location anywhere",
    });
  });

  test.each([
    ['scale factor', /in register (xmm0|v0)/],
    ['scale per_thread', /thread-local/],
    [`scale:${lineOf('late', 'scale')} times`, /what a register held when the function was entered/],
    ['scale%return $retval', /floating-point/],
  ])('is where the kernel cannot look: %s', (probe, reason) => {
    expect(failure(() => define(probe, optimised()))).toMatchObject({
      code: 'ERR_PROBE_LOCATION_UNSUPPORTED',
      message: expect.stringMatching(reason),
    });
  });

  test('is a parameter that the prologue has yet to store', () => {
    expect(failure(() => define('draw+4 id', plain()))).toMatchObject({
      code: 'ERR_PROBE_LOCATION_NOT_HERE',
      message: expect.stringMatching(/only at draw\+\[[1-9]/),
    });
  });

  test('is left out of $vars, with a warning', () => {
    const [[event], warnings] = withWarnings((options) => define('draw $vars', options), optimised());
    expect(event.arguments).toEqual(['id', 'shape', 'label', 'mask', 'color', 'adjust', 'seventh', 'calls']);
    expect(warnings).toEqual([expect.stringMatching(/^\$vars leaves one out: 'area' has no location/)]);
  });

  test('at only some places makes a second event for those, and no made-up value', () => {
    const [events, warnings] = withWarnings((options) => define('both=[ds]*[aw][wl]* id', options), plain());
    expect(events.map(({ event, arguments: names }) => [event, names])).toEqual([
      ['probe_shapes:both', ['id']],
      ['probe_shapes:both_1', []],
    ]);
    expect(warnings).toEqual([
      expect.stringContaining('1 of the 2 places'),
      expect.stringContaining('becomes 2 events'),
    ]);
  });

  test('is marked by --range, and left out without it', () => {
    const text = (...more) => cli(['probe', '-x', optimised().executable, '-V', 'draw', '-V', 'scale', ...more]).stdout;
    const ranges = text('--range');
    expect(ranges).toMatch(
      /^Available variables at draw\n\t@<draw\+0>\n\t\t\[INV\]\tlong int\tarea\t@<draw\+\[[-\d,]+\]>\n/,
    );
    expect(ranges).toMatch(/\t\t\[VAL\]\tstruct shape\*\tshape\t@<draw\+\[0-[-\d,]+\]>\n/);
    expect(ranges).toContain('\t\t[INV]\tint\tunused\t(optimised out)\n');
    expect(ranges).toMatch(/\[VAL\]\tdouble\tfactor\t@<scale\+\[.*\]>\t\(cannot be read: it is in register /);
    expect(text()).toMatch(
      /\t\tword\tmask\nAvailable variables at scale\n\t@<scale\+0>\n\t\tdouble\tfactor\n\t\tint\ttimes\n$/,
    );
    expect(text()).not.toContain('area');
  });
});

test.each([
  ['draw shape.name', 'TYPE', "'shape' is a pointer", 'Write shape->name.'],
  ['draw shape->corner->x', 'TYPE', "'shape->corner' is not a pointer", 'Write shape->corner.x.'],
  ['draw shape->nmae', 'TYPE', "struct shape has no member 'nmae'", "Did you mean 'name'?"],
  ['draw shape->sides[4]', 'TYPE', 'has no element 4: it has 4'],
  ['draw id[0]', 'TYPE', 'neither an array nor a pointer'],
  ['draw id:string', 'TYPE', "'id' is no string"],
  ['draw shape->corner', 'TYPE', 'is not a number', 'Name a member.'],
  ['spin%return $retval', 'TYPE', 'spin returns nothing'],
  ['draw lable', 'NO_VARIABLE', "no variable 'lable' is in scope at draw+0", "Did you mean 'label'?"],
  ['draw%return id', 'NO_VARIABLE', "'id' is gone"],
  ['draw $retval', 'SYNTAX', 'needs a probe on %return'],
  ['draw %eax', 'SYNTAX', '%eax is no register'],
  ['draw @total', 'SYNTAX', 'works in the kernel only'],
  ['drwa', 'NOT_FOUND', "has no function 'drwa'", "Did you mean 'draw'?"],
  ['draw@other.c', 'NOT_FOUND', "no function 'draw' in other.c"],
  ['apes.c:3', 'NOT_FOUND', "comes from 'apes.c'"],
  ['draw:99', 'NOT_FOUND', 'no code begins at draw:99', 'Try line 9.'],
  ['draw+2', 'POINT', 'draw+2 is inside an instruction'],
  ['draw+4000', 'POINT', 'outside the function'],
  ['twice%return', 'POINT', 'always inlined'],
  [`draw ${'+0('.repeat(16)}%sp${')'.repeat(16)}`, 'LIMIT', '63 characters'],
])('%s is refused', (probe, code, message, ...[hint]) => {
  expect(failure(() => define(probe, plain()))).toMatchObject({
    code: `ERR_PROBE_${code}`,
    message: expect.stringContaining(message),
    ...(hint && { hint }),
  });
});

test.each([
  ['gcc -O2', 'spin'],
  ['gcc -O2', 'spin%return'],
  ['gcc -O0', 'drain rest'],
])('a probe that a loop passes too says so: %s, %s', (command, probe) => {
  const warningsOf = (text) =>
    withWarnings((options) => define(text, options), { executable: build('shapes.c', `${command} -g`) })[1];
  expect(warningsOf(probe)).toEqual([expect.stringContaining('is also the head of a loop')]);
  expect(warningsOf('main')).toEqual([]);
});

test('--max-probes and --no-inlines limit the places', () => {
  expect(failure(() => define('twice', { ...plain(), maxProbes: 1 })).code).toBe('ERR_PROBE_LIMIT');
  expect(failure(() => define('twice', { ...plain(), inlines: false })).message).toContain('always inlined');
});

needs(X64).test("casts, and the kernel's own forms, are passed on", () => {
  const raw = '%di a=+8(%sp):s8 %dx:string $stack0 $comm \\7:u8';
  expect(fetches(`draw ${raw}`, optimised())).toEqual([raw.replace('%dx', '+0(%dx)')]);
  const [casts, warnings] = withWarnings(
    (options) => fetches('draw id:x id:s64 mask:b4@2/32 common_pid=id', options),
    optimised(),
  );
  expect(casts).toEqual(['id=%di:x32 id_1=%di:s64 mask=%cx:b4@2/32 common_pid_1=%di:s32']);
  expect(warnings).toEqual(["'id' has 32 bits, so the rest of s64 is not its own"]);
});

needs(X64, 'clang').test('a structure that is passed in registers is read from them', () => {
  expect(fetches('measure point.x point.y', { executable: build('shapes.c', 'clang -O2 -g') })).toEqual([
    'x=%di:s32 y=%si:s64',
  ]);
});

test('an address stands for the function and offset that hold it', () => {
  const executable = build('shapes.c', 'gcc -O0 -g -pie -fpie');
  const [byName] = define('draw+4', { executable });
  // Its code is linked at its offset in the file.
  const address = byName.definitions[0].split(':').at(-1);
  expect(define(address, { executable })[0].definitions).toEqual(byName.definitions);
});
