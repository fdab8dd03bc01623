// Fetches the lab before any test starts, so that no two of them fetch the same thing at once.
import { lab } from '../support/lab.js';

export function setup() {
  for (const item of ['kmod', 'kmod30', 'plain', 'xz', 'zst', 'gz', 'armhf', 'cloud', 'symvers', 'callers']) lab(item);
}
