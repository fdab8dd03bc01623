// The standalone executable starts here, as the Node program starts in bin/.
import { launch } from '../cli/launcher.js';
import { system } from './system.js';

/** These commands never use a kernel, so KMOD_BACKEND does not affect them. */
const WITHOUT_KERNEL = ['modinfo', 'static-nodes'];

const [calledAs = 'kmod', ...args] = system.arguments;
const name = calledAs.slice(calledAs.lastIndexOf('/') + 1);
const backend = process.env.KMOD_BACKEND || 'linux';

// Only the Node program has the fake kernel. Hand over now, before the command prints anything.
if (backend !== 'linux' && !WITHOUT_KERNEL.includes(name) && !WITHOUT_KERNEL.includes(args[0] ?? '')) {
  await import('./hand-over.js');
}
await launch(calledAs, args);
