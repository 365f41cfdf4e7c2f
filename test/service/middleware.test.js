const { createMeter } = require('../../dist/service');
const { UNIT } = require('./fixtures/work');
const { play } = require('./support');

/** Sends the same requests to each kind of server, twice: the first round warms it up. */
async function servers({ createMeter }, { fault, sleep, until }) {
  const http = require('node:http');
  const { once } = require('node:events');
  const meter = createMeter({ events: 'page-faults' });
  const later = (units) => sleep(1).then(() => String(fault(units)));
  const listen = async (handler) => {
    const server = http.createServer(handler).listen(0, '127.0.0.1');
    await once(server, 'listening');
    return server;
  };
  const kinds = {
    http: (measure) =>
      listen((request, response) =>
        measure(request, response, async () => {
          if (request.method === 'POST') request.resume().on('end', () => response.end(String(fault(3))));
          // A request without a body has an end too.
          else if (request.url === '/light/2') request.resume().on('end', () => response.end(String(fault(1))));
          else response.end(await later({ '/light/1?a': 1, '/api/heavy': 10 }[request.url] ?? 0));
        }),
      ),
    express(measure) {
      const express = require('express');
      const api = express.Router();
      api.get('/heavy', async (request, response) => response.send(await later(10)));
      api.get('/broken', () => Promise.reject(new Error('broken')));
      const app = express().set('env', 'test').use(measure, express.json()).use('/api', api);
      app.get('/light/:id', async (request, response) => response.send(await later(1)));
      app.post('/body', (request, response) => response.send(String(fault(request.body.units))));
      return listen(app);
    },
    async fastify(measure) {
      const app = require('fastify')().addHook('onRequest', measure);
      app.get('/api/heavy', () => later(10)).get('/light/:id', () => later(1));
      app.get('/api/broken', () => Promise.reject(new Error('broken')));
      app.post('/body', async (request) => String(fault(request.body.units)));
      await app.listen({ port: 0, host: '127.0.0.1' });
      return app.server;
    },
  };
  const outcome = {};
  for (const [kind, start] of Object.entries(kinds)) {
    let measure = meter.middleware();
    const server = await start((request, response, next) => measure(request, response, next));
    const send = async (path) => {
      const method = path === '/body' ? 'POST' : 'GET';
      const headers = { 'content-type': 'application/json' };
      const request = http.request({ host: '127.0.0.1', port: server.address().port, path, method, headers });
      // The body comes in a later turn than the head.
      if (method === 'POST') await once(server, 'request', request.flushHeaders()).then(() => sleep(2));
      const [response] = await once(request.end(method === 'POST' ? '{"units":3}' : undefined), 'response');
      await once(response.resume(), 'end');
    };
    const paths = ['/light/1?a', '/api/heavy', '/light/2', '/body', '/api/broken', '/nowhere'];
    for (let round = 0; round < 2; round++) {
      measure = meter.middleware();
      await Promise.all(paths.map(send));
      await until(() => measure.routes().reduce((sum, { requests }) => sum + requests, 0) === paths.length);
    }
    outcome[kind] = measure.routes();
    server.close();
  }
  return outcome;
}

describe('totals by route', () => {
  let outcome;
  beforeAll(() => void (outcome = play(servers)));
  const table = (kind) =>
    outcome[kind]
      .map(({ method, route, requests, counts }) => {
        return `${method} ${route} x${requests}: ${Math.round(counts['page-faults'].value / UNIT)}`;
      })
      .sort();

  test.each(['express', 'fastify'])('%s', (kind) => {
    expect(table(kind)).toEqual([
      'GET (unmatched) x1: 0',
      'GET /api/broken x1: 0',
      'GET /api/heavy x1: 10',
      'GET /light/:id x2: 2',
      'POST /body x1: 3',
    ]);
  });

  test('node:http', () => {
    expect(table('http')).toEqual([
      'GET /api/broken x1: 0',
      'GET /api/heavy x1: 10',
      'GET /light/1 x1: 1',
      'GET /light/2 x1: 1',
      'GET /nowhere x1: 0',
      'POST /body x1: 3',
    ]);
  });
});

test('labels are bounded, a client that leaves is counted, and failing callbacks do not reach the server', () => {
  const { routes, heard, lastError } = play(async ({ createMeter }, { until }) => {
    const http = require('node:http');
    const heard = [];
    const measure = createMeter({ events: 'task-clock' }).middleware({
      maxRoutes: 3,
      route({ url }) {
        if (url === '/c') throw new Error('no name');
        return url === '/left' ? 'named' : undefined;
      },
      async onRequest({ route, counts }) {
        heard.push([route.slice(0, 7), counts['task-clock'].value > 0]);
        throw new Error('not heard');
      },
    });
    let client;
    const server = http.createServer((request, response) =>
      measure(request, response, () => (request.url === '/left' ? client.destroy() : response.end())),
    );
    await require('node:events').once(server.listen(0, '127.0.0.1'), 'listening');
    for (const [index, path] of ['/left', '/'.padEnd(5000, 'a'), '/b', '/c', '/d', '/b'].entries()) {
      client = http.get({ host: '127.0.0.1', port: server.address().port, path }, (response) => response.resume());
      client.on('error', () => {});
      await until(() => heard.length > index);
    }
    server.close();
    return { routes: measure.routes(), heard, lastError: measure.lastError };
  });
  expect(routes.map(({ route, requests }) => [route, requests])).toEqual([
    ['named', 1],
    ['/'.padEnd(200, 'a'), 1],
    ['/b', 2],
    ['(other)', 2],
  ]);
  expect(heard).toEqual(['named', '/aaaaaa', '/b', '(other)', '(other)', '/b'].map((route) => [route, true]));
  expect(lastError).toBe('not heard');
});

test('a request counts once: mounted twice, pipelined, or when its client left before the middleware', () => {
  const tables = play(async ({ createMeter }, { until }) => {
    const { once } = require('node:events');
    const express = require('express');
    const meter = createMeter({ events: 'task-clock' });
    const [measure, another] = [meter.middleware(), meter.middleware()];
    let arrived = 0;
    const app = express();
    app.use((request, response, next) => {
      arrived++;
      if (request.url === '/late') response.on('close', () => setImmediate(next));
      else next();
    });
    app.use(measure, another, measure);
    app.get('/late', () => {});
    app.get('/held', () => {});
    app.get('/queued', (_, response) => response.end());
    const server = app.listen(0, '127.0.0.1');
    await once(server, 'listening');
    const ended = () => measure.routes().reduce((sum, { requests }) => sum + requests, 0);
    for (const paths of [['/late'], ['/held', ...Array(12).fill('/queued')]]) {
      const expected = arrived + paths.length;
      const client = require('node:net').connect(server.address().port, '127.0.0.1');
      client.write(paths.map((path) => `GET ${path} HTTP/1.1\r\nHost: here\r\n\r\n`).join(''));
      await until(() => arrived === expected);
      client.destroy();
      await until(() => ended() >= expected);
    }
    server.close();
    return [measure, another].map((each) => Object.fromEntries(each.routes().map((row) => [row.route, row.requests])));
  });
  expect(tables).toEqual(Array(2).fill({ '/late': 1, '/held': 1, '/queued': 12 }));
});

test('bad options are refused', () => {
  const meter = createMeter({ events: 'task-clock' });
  expect(() => meter.middleware({ maxRoutes: Infinity })).toThrow('maxRoutes must be a whole number');
  expect(() => meter.middleware({ route: '/a' })).toThrow('route must be a function');
  meter.close();
});
