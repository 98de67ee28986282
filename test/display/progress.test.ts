import { afterEach, beforeEach, expect, it, vi } from 'vitest';
import { withProgressBar } from '../../src/frame/display/index.js';

beforeEach(() => {
  vi.useFakeTimers();
  vi.stubEnv('TERM', 'xterm');
});
afterEach(() => {
  vi.useRealTimers();
  vi.unstubAllEnvs();
  vi.unstubAllGlobals();
});

const HALFWAY = { rows: 5000, totalRows: 10_000, retries: 0, failedRows: 3, rowsPerSecond: 50 };

function terminal(isTTY = true, columns = 80) {
  const writes: string[] = [];
  return { isTTY, columns, writes, write: (text: string) => writes.push(text) };
}

function run(screen, progress, milliseconds = 2000, options = {}) {
  const bar = withProgressBar(options, screen);
  bar.options.onProgress?.(progress);
  vi.advanceTimersByTime(milliseconds);
  const line = screen.writes.at(-1)?.replace('\x1b[K\r', '');
  bar.finish();
  return line;
}

it('shows rows, failures, rate and time left, then erases itself', () => {
  const screen = terminal();
  expect(run(screen, HALFWAY)).toBe(
    '█████████░░░░░░░░░░  50% · 5,000/10,000 rows · 3 failed · 50/s · 1:40 left',
  );
  expect(screen.writes.at(-1)).toBe('\x1b[K');
  expect(vi.getTimerCount()).toBe(0);
});

it('shows the time taken where the total is unknown', () => {
  const progress = { ...HALFWAY, totalRows: undefined, failedRows: 0, retries: 2 };
  expect(run(terminal(), progress)).toMatch(/^. 5,000 rows · 50\/s · 0:02 · 2 retries$/);
});

it('never wraps', () => {
  for (const columns of [10, 40, 66]) {
    expect(run(terminal(true, columns), HALFWAY).length).toBeLessThan(columns);
  }
});

it('writes nothing in a pipe, for a short run, or beside an onProgress', () => {
  const [pipe, short, own] = [terminal(false), terminal(), terminal()];
  const onProgress = vi.fn();
  run(pipe, HALFWAY);
  run(short, HALFWAY, 500);
  run(own, HALFWAY, 2000, { onProgress });
  expect([pipe.writes, short.writes, own.writes]).toEqual([[], [], []]);
  expect(onProgress).toHaveBeenCalledWith(HALFWAY);
});

it('lets one run at a time have the line', () => {
  const screen = terminal();
  const first = withProgressBar({}, screen);
  expect(run(screen, HALFWAY)).not.toContain('rows');
  first.finish();
  expect(run(screen, HALFWAY)).toContain('rows');
});

it('keeps one output up to date in a notebook, and empties it at the end', async () => {
  const broadcast = vi.fn(async () => {});
  vi.stubGlobal('Deno', { jupyter: { broadcast } });
  run(terminal(false), HALFWAY, 500);
  run(terminal(false), HALFWAY, 1100);
  await vi.runAllTimersAsync();
  const { calls } = broadcast.mock;
  expect(calls.map(([type, { data }]) => [type, data['text/plain']])).toEqual([
    ['display_data', expect.stringContaining('5,000/10,000 rows')],
    ['update_display_data', expect.stringContaining('5,000/10,000 rows')],
    ['update_display_data', ''],
  ]);
  expect(new Set(calls.map(([, { transient }]) => transient.display_id)).size).toBe(1);
});
