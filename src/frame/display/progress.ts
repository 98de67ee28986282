import { notebookKernel } from '../../common/notebook.js';
import { cellLine, type Terminal, terminalLine } from './status-line.js';
import { counted, grouped, shorten } from './text.js';

/** What the bar reads of a run's progress. */
interface Counts {
  rows: number;
  totalRows?: number;
  retries: number;
  failedRows: number;
  rowsPerSecond: number;
}

/** A shorter run draws nothing. */
const DELAY_MS = 1000;
const REDRAW_MS = 100;
const [LEAST_BAR_WIDTH, BAR_WIDTH] = [8, 24];
const SPINNER = '⠋⠙⠹⠸⠼⠴⠦⠧⠇⠏';

/**
 * Adds a progress bar to an action's options. Call `finish` however the action ends: it erases
 * the bar. There is none in a pipe, or when the caller has an `onProgress` of their own.
 */
export function withProgressBar<Options extends { onProgress?: (progress: never) => unknown }>(
  options: Options,
  terminal: Terminal = process.stderr,
): { options: Options; finish(): void } {
  const kernel = notebookKernel();
  const line = kernel ? cellLine(kernel) : terminalLine(terminal);
  if (!line || options.onProgress) return { options, finish() {} };
  const started = Date.now();
  let counts: Counts | undefined;

  const timer = setInterval(() => {
    const elapsedMs = Date.now() - started;
    if (elapsedMs >= DELAY_MS) line.draw((width) => progressLine(counts, elapsedMs, width));
  }, REDRAW_MS).unref();

  const onProgress = (progress: Counts) => {
    counts = progress;
  };
  const finish = () => {
    clearInterval(timer);
    line.erase();
  };
  return { options: { ...options, onProgress }, finish };
}

function progressLine(counts: Counts | undefined, elapsedMs: number, width: number): string {
  const spinner = SPINNER[Math.floor(elapsedMs / REDRAW_MS) % SPINNER.length];
  const elapsed = clock(elapsedMs / 1000);
  if (!counts || counts.rows + counts.retries === 0)
    return shorten(`${spinner} running · ${elapsed}`, width);

  const { rows, totalRows, retries, failedRows, rowsPerSecond } = counts;
  const rate = rowsPerSecond < 10 ? rowsPerSecond.toFixed(1) : grouped(rowsPerSecond);
  const hasEnd = totalRows !== undefined && rows <= totalRows && rowsPerSecond > 0;
  const facts = [
    hasEnd ? `${grouped(rows)}/${counted(totalRows, 'row')}` : counted(rows, 'row'),
    failedRows > 0 && `${grouped(failedRows)} failed`,
    `${rate}/s`,
    hasEnd ? `${clock(Math.ceil((totalRows - rows) / rowsPerSecond))} left` : elapsed,
    retries > 0 && counted(retries, 'retry', 'retries'),
  ];
  const text = facts.filter(Boolean).join(' · ');
  if (!hasEnd) return shorten(`${spinner} ${text}`, width);

  const share = rows / Math.max(1, totalRows);
  const labelled = `${String(Math.floor(share * 100)).padStart(3)}% · ${text}`;
  const size = Math.min(BAR_WIDTH, Math.floor(width / 4), width - labelled.length - 1);
  if (size < LEAST_BAR_WIDTH) return shorten(labelled, width);
  const filled = Math.floor(share * size);
  return `${'█'.repeat(filled)}${'░'.repeat(size - filled)} ${labelled}`;
}

function clock(seconds: number): string {
  const [hours, minutes, rest] = [seconds / 3600, (seconds / 60) % 60, seconds % 60].map(
    Math.floor,
  );
  const two = (count: number) => String(count).padStart(2, '0');
  return `${hours > 0 ? `${hours}:${two(minutes)}` : minutes}:${two(rest)}`;
}
