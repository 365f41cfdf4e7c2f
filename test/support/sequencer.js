// jest starts with the files that took longest, so that its workers end together. In a new checkout it has no times and
// takes the largest first, but these are small files that each run a long table of commands.
const { default: Sequencer } = require('@jest/test-sequencer');

const SLOW = /\/test\/(docs|nodes)\/|\/(browser|completion|fuzz)\.test\.js$/;

module.exports = class extends Sequencer {
  sort(tests) {
    return super.sort(tests).sort((a, b) => SLOW.test(b.path) - SLOW.test(a.path));
  }
};
