// Ten minutes of the meter and the profiler, with routes as labels and a watch for stalls,
// at a light request rate, with many more windows than a service would take. A bare service gets the same requests.
import { get } from 'node:http';
import { setTimeout } from 'node:timers/promises';
import { benchmark, median, report } from './harness';
import { type Reading, Service } from './service-process';

const MINUTES = 10;
const WINDOW_MS = 5000;
const READINGS_A_MINUTE = 10;
const REQUEST_GAP_MS = 25;

function request(url: string): Promise<unknown> {
  return new Promise((resolve, reject) => {
    get(url, (response) => response.resume().on('end', resolve)).on('error', reject);
  });
}

benchmark(async () => {
  const service = await Service.start(1, WINDOW_MS);
  const bare = await Service.start(1, WINDOW_MS);
  await service.tell('start', 'meter');
  await service.tell('start', 'stalls');
  const minutes: Reading[][] = [];
  let sent = 0;
  while (minutes.length < MINUTES) {
    const readings: Reading[] = [];
    while (readings.length < READINGS_A_MINUTE) {
      for (const end = performance.now() + 60_000 / READINGS_A_MINUTE; performance.now() < end;) {
        // Each path is new, as from a scanner.
        await request(`${service.url}${sent}`);
        await request(`${bare.url}${sent++}`);
        await setTimeout(REQUEST_GAP_MS);
      }
      for (const each of [service, bare]) await each.tell('collect');
      const reading = await service.read();
      readings.push({ ...reading, rssMb: reading.rssMb - (await bare.read()).rssMb });
    }
    minutes.push(readings);
  }
  const { delivered, dropped } = await service.read();
  service.close();
  bare.close();

  const byMinute = (key: keyof Reading) => minutes.map((readings) => median(readings.map((reading) => reading[key])));
  const growth = (key: keyof Reading) => median(byMinute(key).slice(-3)) - median(byMinute(key).slice(2, 5));
  console.log(
    `  ${sent} requests, ${delivered} windows; MB more than bare, by minute: ${byMinute('rssMb').map(Math.round).join(' ')}`,
  );
  report('windows dropped', { ours: dropped, atMost: 0 });
  report('memory, minutes 8-10 over minutes 3-5', { ours: growth('rssMb'), unit: 'MB', atMost: 5 });
  report('descriptors, minutes 8-10 over minutes 3-5', { ours: growth('descriptors'), atMost: 0 });
});
