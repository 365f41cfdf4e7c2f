const { pathToFileURL } = require('node:url');
const { launchChromium } = require('./chromium');

/**
 * One Chromium for the enclosing `describe`. Gives `open(path)`, whose page lists its errors and dialogs in
 * `faults`, and what it asked for in `requests`.
 */
function useBrowser() {
  let browser;
  beforeAll(async () => (browser = await launchChromium()));
  afterEach(() => Promise.all(browser.contexts().map((context) => context.close())));
  afterAll(() => browser?.close());
  return async (path) => {
    const page = await browser.newPage({ viewport: { width: 1400, height: 700 }, offline: true });
    page.setDefaultTimeout(90_000);
    Object.assign(page, { faults: [], requests: [] });
    page.on('pageerror', (error) => page.faults.push(error.message));
    page.on('console', (message) => message.type() === 'error' && page.faults.push(message.text()));
    page.on('dialog', (dialog) => (page.faults.push(dialog.message()), dialog.dismiss()));
    page.on('request', (request) => page.requests.push(request.url()));
    await page.goto(pathToFileURL(path).href);
    return page;
  };
}

/** Each box by its path from the root, with its share of the graph's width in percent. */
function boxes(page) {
  return page.$$eval('.frame', (frames) => {
    const width = frames[0].ownerSVGElement.getAttribute('width');
    const pathOf = (node) => (node.parent?.parent ? `${pathOf(node.parent)};` : '') + node.data.name;
    const share = (frame) => Math.round((100 * frame.getAttribute('width')) / width);
    return Object.fromEntries(frames.map((frame) => [pathOf(frame.__data__), share(frame)]));
  });
}

/** The rows of the table: the name, and then the first line of each figure. */
function table(page) {
  return page.$$eval('#functions tr', (rows) =>
    rows.map((row) => {
      const cells = [...row.cells].map((cell) => cell.firstChild.textContent);
      return [cells.pop(), ...cells];
    }),
  );
}

const box = (page, name) => page.locator(`.frame[name=${JSON.stringify(name)}] rect`).first();

module.exports = { useBrowser, boxes, table, box };
