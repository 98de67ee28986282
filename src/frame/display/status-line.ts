import { randomUUID } from 'node:crypto';
import type { NotebookKernel } from '../../common/notebook.js';

/** One line of text that is replaced again and again. */
export interface StatusLine {
  draw(textFor: (width: number) => string): void;
  erase(): void;
}

export type Terminal = Pick<NodeJS.WriteStream, 'isTTY' | 'columns' | 'write'>;

const USUAL_WIDTH = 80;
const CLEAR_LINE = '\x1b[K';

/** Runs at the same time would overwrite each other's line, so the first has it. */
const owners = new WeakMap<Terminal, StatusLine>();

/** Undefined for a pipe, or a terminal that cannot erase. */
export function terminalLine(terminal: Terminal): StatusLine | undefined {
  if (!terminal.isTTY || process.env.TERM === 'dumb') return undefined;
  const line: StatusLine = {
    draw(textFor) {
      if ((owners.get(terminal) ?? line) !== line) return;
      owners.set(terminal, line);
      // The cursor goes back to the start, so that the program's own output writes over the line.
      terminal.write(`${textFor((terminal.columns || USUAL_WIDTH) - 1)}${CLEAR_LINE}\r`);
    },
    erase() {
      if (owners.get(terminal) !== line) return;
      owners.delete(terminal);
      terminal.write(CLEAR_LINE);
    },
  };
  return line;
}

/** An output of its own in the notebook's running cell. */
export function cellLine(kernel: NotebookKernel): StatusLine {
  const transient = { display_id: randomUUID() };
  let sent: Promise<void> | undefined;
  function send(text: string): void {
    const type = sent ? 'update_display_data' : 'display_data';
    const content = { data: { 'text/plain': text }, metadata: {}, transient };
    sent = Promise.resolve(sent)
      .then(() => kernel.broadcast(type, content))
      .catch(() => {});
  }
  return {
    draw: (textFor) => send(textFor(USUAL_WIDTH)),
    erase() {
      if (sent) send('');
    },
  };
}
