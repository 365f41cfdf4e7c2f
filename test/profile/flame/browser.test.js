// Everything that needs Chromium, so that it starts once.
const { needs } = require('../../support/needs');
const { useBrowser } = require('./browser');

needs('chromium').describe('in Chromium', () => {
  const open = useBrowser();
  describe('the page', () => require('./page-cases')(open));
  describe('recording', () => require('./recording-cases')(open));
  describe('exports', () => require('../export/speedscope-cases')(open));
});
