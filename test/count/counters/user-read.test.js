const { run } = require('../../support/run');
const { fixture } = require('../support');

function read(changes) {
  const page = {
    rdpmc: 1,
    index: 1,
    width: 48,
    offset: 1000,
    counter: 5,
    time: 0,
    short: 0,
    clock: 0,
    interruptions: 0,
  };
  return run([fixture('user-read.cc'), ...Object.values({ ...page, ...changes }).map(String)]).stdout.trim();
}

test.each([
  ['adds the register to the offset', {}, '1005 5000 3000 old'],
  ['sign-extends 48 bits', { counter: 2n ** 48n - 10n }, '990 5000 3000 old'],
  ['sign-extends 32 bits', { width: 32, offset: 2 ** 33, counter: 2 ** 32 - 1 }, `${2 ** 33 - 1} 5000 3000 old`],
  ['ignores bits above the width', { width: 32, counter: 2 ** 40 + 7 }, '1007 5000 3000 old'],
  ['takes 64 bits whole', { width: 64, counter: 2 ** 50 }, `${2 ** 50 + 1000} 5000 3000 old`],
  ['starts again when the kernel interferes', { interruptions: 1 }, '1005 5000 3000 old'],
  ['brings both times up to date', { time: 1, clock: 4001 }, '1005 6900 4900 current'],
  ['widens a short clock', { time: 1, short: 1, clock: 2000 }, '1005 38668 36668 current'],
  ['declines without the capability', { rdpmc: 0 }, 'system call'],
  ['declines while the event is off the PMU', { index: 0 }, 'system call'],
  ['declines a width of 0', { width: 0 }, 'system call'],
])('a user-space read %s', (title, changes, expected) => {
  expect(read(changes)).toBe(expected);
});
