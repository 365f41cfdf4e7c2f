const { isDeepStrictEqual } = require('node:util');

const MOST_TRIES = 8;

/**
 * Expects our result to equal what `ask` gets from an outside tool that has a race of its own. Only the tool is asked
 * again: a result of ours that is wrong once fails the test.
 */
function expectSameAsOracle(ours, ask) {
  let theirs = ask();
  for (let tries = 1; tries < MOST_TRIES && !isDeepStrictEqual(theirs, ours); tries++) theirs = ask();
  expect(ours).toEqual(theirs);
}

module.exports = { expectSameAsOracle };
