// What a packet costs at the end of each flood, beside its cost when the limit had just been reached.

import { execFile } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { FLOODS } from './floods.ts';
import { spreadOf } from './measure.ts';
import type { Workload } from './workload.ts';

/** The largest flood holds 32,768 ends of connections. */
const HEAP_CAP_MIB = 400;

export interface FloodReport {
  readonly parts: readonly { microseconds: number; bytes: number; refused: number }[];
  readonly restarts: Record<string, number>;
}

export async function runFlood(name: string): Promise<FloodReport> {
  const program = fileURLToPath(new URL('./flood.js', import.meta.url));
  const { stdout } = await promisify(execFile)(process.execPath, [
    '--expose-gc',
    `--max-old-space-size=${HEAP_CAP_MIB}`,
    program,
    name,
  ]);
  return JSON.parse(stdout);
}

/** The two ends of a flood cannot take turns, so it is run again until one of these is reached. */
const REPEAT = { runs: 7, ms: 15_000 };

export const pastLimits: Workload = async function* ({ quick }) {
  for (const name of Object.keys(FLOODS).slice(0, quick ? 1 : undefined)) {
    const early: number[] = [];
    const late: number[] = [];
    const start = performance.now();
    do {
      const costs = (await runFlood(name)).parts.map(({ microseconds }) => microseconds);
      // A part is over in milliseconds, so the best of four says more than their median.
      early.push(Math.min(...costs.slice(1, 5)));
      late.push(Math.min(...costs.slice(-4)));
    } while (!quick && late.length < REPEAT.runs && performance.now() - start < REPEAT.ms);
    const [ours, peer] = [spreadOf(late), spreadOf(early)];
    yield {
      name: `At 7 to 10 times the limit: ${name}`,
      unit: 'µs each',
      ours,
      peer: { name: 'at 2 to 5 times', ...peer },
      ratio: ours.median / peer.median,
      target: { atMost: 1.5 },
    };
  }
};
