const fc = require('fast-check');
const { StackTable } = require('../../dist/profile/stack-table');

test('each pair gets one number, whether or not its first half is a node', () => {
  // Undefined stands for the newest node, as when a stack is added.
  const parents = fc.option(fc.integer({ min: -2, max: 300 }), { nil: undefined, freq: 3 });
  const pairs = fc.array(fc.tuple(parents, fc.integer({ min: -1, max: 2 })), { maxLength: 600, size: 'max' });
  const property = fc.property(pairs, (list) => {
    const [table, numbers] = [new StackTable(), new Map()];
    const asked = [];
    const agrees = ([parent = table.size - 1, frame]) => {
      const key = `${parent} ${frame}`;
      if (!numbers.has(key)) numbers.set(key, asked.push([parent, frame]));
      return table.child(parent, frame) === numbers.get(key);
    };
    return list.every(agrees) && asked.every(agrees) && table.size === numbers.size + 1;
  });
  expect(() => fc.assert(property, { seed: 3, numRuns: 100 })).not.toThrow();
});
