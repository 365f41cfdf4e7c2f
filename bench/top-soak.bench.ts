// Ten minutes of `top -g` on a steady program, and on one that never stops making functions and processes.
import { setTimeout } from 'node:timers/promises';
import { benchmark, cli, median, report } from './harness';
import { startBusy, Watcher } from './top-process';

const MINUTES = 10;
const READINGS_A_MINUTE = 20;

async function soak(kind: string): Promise<void> {
  const busy = await startBusy(kind);
  const watcher = await Watcher.start(cli('top', '-g', '-p', `${busy.pid}`));
  const minutes: Record<'rssMb' | 'descriptors', number>[][] = [];
  while (minutes.length < MINUTES) {
    const readings = [];
    while (readings.length < READINGS_A_MINUTE) {
      await setTimeout(60_000 / READINGS_A_MINUTE);
      readings.push({ rssMb: watcher.rssMb, descriptors: watcher.descriptors });
    }
    minutes.push(readings);
  }
  await watcher.stop();
  busy.kill();

  const byMinute = (key: 'rssMb' | 'descriptors') =>
    minutes.map((readings) => median(readings.map((each) => each[key])));
  const growth = (values: number[]) => median(values.slice(-3)) / median(values.slice(3, 6));
  console.log(`  ${kind}: MB by minute: ${byMinute('rssMb').map(Math.round).join(' ')}`);
  report(`${kind}: memory, minutes 8-10 over minutes 4-6`, { ours: growth(byMinute('rssMb')), atMost: 1.1 });
  report(`${kind}: descriptors, the same`, { ours: growth(byMinute('descriptors')), atMost: 1.1 });
}

benchmark(async () => {
  await Promise.all([soak('steady'), soak('churn')]);
});
