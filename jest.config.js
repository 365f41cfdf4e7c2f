module.exports = {
  roots: ['test'],
  testMatch: ['**/*.test.js'],
  // Tests are plain JavaScript and run against dist/, which is what ships.
  transform: {},
  testTimeout: 120_000,
};
