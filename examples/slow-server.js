// A server with two faults to find, which sends itself some requests and ends:
//   perf-node summary -- node examples/slow-server.js
const { execSync } = require('node:child_process');
const { createServer, get } = require('node:http');

const products = Array.from({ length: 5000 }, (_, id) => ({ id, name: `Product ${id}`, price: (id * 7919) % 500 }));

function withRanks(found) {
  for (const product of found) {
    product.rank = 1;
    for (const other of products) if (other.price < product.price) product.rank++;
  }
  return found;
}

function backUp() {
  execSync('sleep 0.4');
}

const server = createServer(function search(request, response) {
  const found = products.filter(({ name }) => name.includes(request.url.slice(1)));
  response.end(JSON.stringify(withRanks(found)));
});

server.listen(0, '127.0.0.1', async () => {
  const url = `http://127.0.0.1:${server.address().port}/42`;
  setTimeout(backUp, 500);
  for (let left = 400; left > 0; left--)
    await new Promise((done) => get(url, (reply) => reply.resume().on('end', done)));
  server.close();
});
