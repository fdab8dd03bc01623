import { expect, test } from 'vitest';
import { isLikelyTypo } from '../../src/diagnose/suggestions.js';

test.each([
  ['nouvaeu', 'nouveau', true],
  ['noveau', 'nouveau', true],
  ['pcspkrr', 'pcspkr', true],
  ['bluetouth', 'bluetooth', true],
  ['dummy', 'dummy', false],
  ['pm2fb', 'pm3fb', false],
  ['vesafb', 'uvesafb', false],
  ['sisfb', 'sstfb', false],
  ['evbug', 'evdev', false],
  ['snd_pcsp', 'snd_pcm', false],
  ['pss', 'pps', false],
  ['cs423', 'cs4232', false],
])('%s for %s: %s', (word, name, expected) => expect(isLikelyTypo(word, name)).toBe(expected));
