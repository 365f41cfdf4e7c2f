const { describeCutStacks } = require('../../dist/stacks/stack-end');

test.each([
  [{ 'not-copied': 1 }, /^1 of 10 stacks \(10\.0%\) is cut: 1 was taken during exec/],
  [{ 'no-unwind-info': 1, 'no-registers': 2 }, /^3 of 12 stacks \(25\.0%\) are cut: 2 have no .*; 1 ends in code/],
])('the words for %j agree with each count', (ends, sentence) => {
  expect(describeCutStacks({ complete: 9, ...ends }, 'auto')).toMatch(sentence);
});
