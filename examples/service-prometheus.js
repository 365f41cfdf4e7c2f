// An Express server whose /metrics has the process's counters, and what each route costs. Needs express and prom-client.
const express = require('express');
const { register } = require('prom-client');
const { createMeter, registerPrometheus } = require('perf-node/service');

const requests = createMeter().middleware();
const { status } = registerPrometheus(register, { requests });
if (status.state !== 'running') console.error(`serving without counters: ${status.reason}`);

const app = express();
app.use(requests);
app.get('/users/:id', (request, response) => response.json({ id: request.params.id }));
app.get('/metrics', async (request, response) => response.type(register.contentType).send(await register.metrics()));

const server = app.listen(Number(process.env.PORT ?? 3000), '127.0.0.1', (error) => {
  if (error) throw error;
  console.log(`http://127.0.0.1:${server.address().port}/metrics`);
});
