import { type ChildProcess, spawn } from 'node:child_process';
import { once } from 'node:events';
import { setTimeout } from 'node:timers/promises';
import type { Service } from './service-process';

const WARM_UP_MS = 1000;
/** A shared host changes its speed within seconds, so the services take turns much more often than that. */
const TURN_MS = 100;
/** Longer than a service takes to answer the requests that are under way. */
const SETTLE_MS = 15;
const LONGEST_LOAD = '300s';

/** What a service did in one turn, or in several together. */
export type Turn = Record<'served' | 'wallMs' | 'threadMs', number>;

export function totalOf(turns: readonly Turn[]): Turn {
  const sum = (key: keyof Turn) => turns.reduce((total, turn) => total + turn[key], 0);
  return { served: sum('served'), wallMs: sum('wallMs'), threadMs: sum('threadMs') };
}

async function takeTurn(service: Service, wrk: ChildProcess, ms: number): Promise<Turn> {
  wrk.kill('SIGCONT');
  await setTimeout(SETTLE_MS);
  const before = await service.read();
  await setTimeout(ms);
  const after = await service.read();
  wrk.kill('SIGSTOP');
  const gain = (key: keyof Turn) => after[key] - before[key];
  return { served: gain('served'), wallMs: gain('wallMs'), threadMs: gain('threadMs') };
}

/** Loads one service at a time, round after round, and gives the turns of each. Each has a wrk that stops in between. */
export async function loadInTurns(services: readonly Service[], rounds: number): Promise<Turn[][]> {
  const loads: { service: Service; wrk: ChildProcess; turns: Turn[] }[] = [];
  try {
    for (const service of services) {
      const wrk = spawn('wrk', ['-t1', '-c8', `-d${LONGEST_LOAD}`, service.url], { stdio: 'ignore' });
      loads.push({ service, wrk, turns: [] });
      await once(wrk, 'spawn');
      await takeTurn(service, wrk, WARM_UP_MS);
    }
    for (let round = 0; round < rounds; round++) {
      for (const { service, wrk, turns } of round % 2 === 0 ? loads : loads.toReversed())
        turns.push(await takeTurn(service, wrk, TURN_MS));
    }
  } finally {
    for (const { wrk } of loads) wrk.kill('SIGKILL');
  }
  return loads.map(({ turns }) => turns);
}
