module.exports = {
  roots: ['test'],
  testMatch: ['**/*.test.js'],
  // Tests are plain JavaScript and run against dist/, which is what ships.
  transform: {},
  testSequencer: '<rootDir>/test/support/sequencer.js',
  testTimeout: 120_000,
};
