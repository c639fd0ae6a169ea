/** A set of rows as ascending bounds: it holds `[runs[0], runs[1])`, `[runs[2], runs[3])` and so on. */
export type Runs = readonly number[];

/** Adds the rows in `[from, to)`. No run may have been added that starts later. */
export function addRun(runs: number[], from: number, to: number): void {
  const last = runs.length - 1;
  if (from >= to) return;
  if (last < 0 || from > (runs[last] as number)) runs.push(from, to);
  else runs[last] = Math.max(runs[last] as number, to);
}

function boundsUpTo(runs: Runs, row: number): number {
  let low = 0;
  let high = runs.length;
  while (low < high) {
    const middle = (low + high) >> 1;
    if ((runs[middle] as number) <= row) low = middle + 1;
    else high = middle;
  }
  return low;
}

export const inRuns = (runs: Runs, row: number): boolean => (boundsUpTo(runs, row) & 1) === 1;

/** The first of their rows from `row` on. */
export function nextInRuns(runs: Runs, row: number): number | undefined {
  const count = boundsUpTo(runs, row);
  return count & 1 ? row : runs[count];
}

export function unionOf(a: Runs, b: Runs): Runs {
  const union: number[] = [];
  for (let inA = 0, inB = 0; inA < a.length || inB < b.length; ) {
    const isFromA = inB === b.length || (inA < a.length && (a[inA] as number) < (b[inB] as number));
    if (isFromA) addRun(union, a[inA++] as number, a[inA++] as number);
    else addRun(union, b[inB++] as number, b[inB++] as number);
  }
  return union;
}
