import type { Output } from './output.js';

const SHOWN_AFTER_MS = 500;
const WIDTH = 30;
const CLEAR_LINE = '\r\x1b[K';

/** A bar that appears on a terminal once the work has taken a while, and is gone when it reaches the end. */
export function progressBar(stderr: Output, label: string): ((fraction: number) => void) | undefined {
  if (!stderr.isTerminal || process.env.TERM === 'dumb') return undefined;
  const start = performance.now();
  let shown: number | undefined;
  return (fraction) => {
    const percent = Math.floor(fraction * 100);
    if (percent === shown || (shown === undefined && (percent === 100 || performance.now() - start < SHOWN_AFTER_MS)))
      return;
    shown = percent;
    const bar = '#'.repeat(Math.floor(fraction * WIDTH)).padEnd(WIDTH, '.');
    stderr.writeStyled(percent === 100 ? CLEAR_LINE : `${CLEAR_LINE}${label} [${bar}] ${percent}%`);
  };
}
