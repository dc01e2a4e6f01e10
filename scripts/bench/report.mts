import type { Outcome } from './measure.mjs';

export function formatSeconds(seconds: number): string {
  if (seconds >= 1) return `${seconds.toPrecision(3)} s`;
  if (seconds >= 1e-3) return `${Number((seconds * 1e3).toPrecision(3))} ms`;
  return `${Number((seconds * 1e6).toPrecision(2))} µs`;
}

export function formatOutcome(outcome: Outcome): string {
  if (typeof outcome === 'string') return outcome;
  return `${formatSeconds(outcome.seconds)}, ${Math.round(outcome.peakMegabytes)} MB`;
}

/** How many times as fast we are as the fastest of `theirs`. Below 1 we lose. */
export function formatRatio(ours: number, theirs: number[]): string {
  return theirs.length === 0
    ? 'no peer'
    : `${Number((Math.min(...theirs) / ours).toPrecision(2))}×`;
}

export function secondsOf(outcomes: Outcome[]): number[] {
  return outcomes.flatMap((it) => (typeof it === 'string' ? [] : [it.seconds]));
}

/** Prints a Markdown table's head, and returns what prints its rows as they are measured. */
export function startTable(
  title: string,
  columns: string[],
): (...cells: (string | number)[]) => void {
  const row = (...cells: (string | number)[]) =>
    console.log(`| ${cells.map((it) => it.toLocaleString('en')).join(' | ')} |`);
  console.log(`\n### ${title}\n`);
  row(...columns);
  row(...columns.map(() => '---'));
  return row;
}

/** The cells of a race: ours, each peer's, and the ratio. */
export function raceCells(ours: Outcome, theirs: Outcome[]): string[] {
  const ratio = typeof ours === 'string' ? ours : formatRatio(ours.seconds, secondsOf(theirs));
  return [formatOutcome(ours), ...theirs.map(formatOutcome), ratio];
}
