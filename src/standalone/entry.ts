// The standalone executable starts here, as the Node program starts in bin/.
import { launch } from '../cli/launcher.js';
import { system } from './system.js';

/** These ask no kernel, so the choice of one does not matter to them. */
const WITHOUT_KERNEL = ['modinfo', 'static-nodes'];

const [calledAs = 'kmod', ...args] = system.arguments;
const name = calledAs.slice(calledAs.lastIndexOf('/') + 1);
const backend = process.env.KMOD_BACKEND || 'linux';

// The fake kernel is Node's. It is chosen now, since the command may have printed something by the time it needs one.
if (backend !== 'linux' && !WITHOUT_KERNEL.includes(name) && !WITHOUT_KERNEL.includes(args[0] ?? '')) {
  await import('./hand-over.js');
}
await launch(calledAs, args);
