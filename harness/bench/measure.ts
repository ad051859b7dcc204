// What the benchmarks share: rivals take turns, until their figures are stable.

export interface Spread {
  readonly median: number;
  /** The quartiles. */
  readonly low: number;
  readonly high: number;
}

export function spreadOf(values: readonly number[]): Spread {
  const sorted = values.toSorted((a, b) => a - b);
  const at = (share: number) => sorted[Math.round(share * (sorted.length - 1))] as number;
  return { median: at(0.5), low: at(0.25), high: at(0.75) };
}

/** Runs each rival `rounds` times, in turns whose order changes, and gives each one's figures. */
export async function takeTurns<Name extends string>(
  rivals: Record<Name, () => Promise<number | number[]>>,
  rounds: number,
): Promise<Record<Name, number[]>> {
  const names = Object.keys(rivals) as Name[];
  const figures = Object.fromEntries(names.map((name) => [name, [] as number[]])) as Record<Name, number[]>;
  for (let round = 0; round < rounds; round++)
    for (const name of round % 2 ? names.toReversed() : names)
      figures[name].push(...[await rivals[name]()].flat());
  return figures;
}

/**
 * The median of the ratios of neighbouring turns. A shared machine has a fast and a slow pace, and two separate
 * medians may each fall on another.
 */
export function pairedRatio(ours: readonly number[], theirs: readonly number[]): number {
  return spreadOf(ours.map((figure, turn) => figure / (theirs[turn] as number))).median;
}

/** Repeats batches of turns until no rival's median has moved by more than 3% since the last, and gives that batch. */
export async function untilStable<Name extends string>(
  rivals: Record<Name, () => Promise<number>>,
  rounds: number,
  maxBatches = 12,
): Promise<Record<Name, number[]>> {
  let before: number[] = [];
  for (let batch = 1; ; batch++) {
    const figures = await takeTurns(rivals, rounds);
    const medians = Object.values<number[]>(figures).map((values) => spreadOf(values).median);
    const isStable = medians.every((median, index) => Math.abs(median / (before[index] ?? 0) - 1) < 0.03);
    if (isStable || batch === maxBatches) return figures;
    before = medians;
  }
}

/** What is alive, with the memory behind typed arrays. It needs --expose-gc. */
export function heapBytes(): number {
  for (let pass = 0; pass < 3; pass++) globalThis.gc?.();
  const { heapUsed, arrayBuffers } = process.memoryUsage();
  return heapUsed + arrayBuffers;
}
