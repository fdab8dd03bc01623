// A user's program. It is compiled against the installed package, with the language's own types and no others.
import { depmod, explain, fakeKernel, KmodError, openTree, planLoad, readModule, runPlan, type Step } from 'kmod-ts';

declare const process: { argv: string[] };
declare const console: { log(text: string): void };

const [root = '', name = ''] = process.argv.slice(2);
const { modules } = await depmod({ root, cache: false });
const tree = openTree({ root });
const kernel = fakeKernel({ tree });
const { verdict } = await explain(tree, name, { kernel });

const steps: Step[] = [];
for (const plan of planLoad(tree, name)) steps.push(...(await runPlan(plan, kernel)));

// @ts-expect-error It would compile if the declarations had decayed to `any`.
void (modules satisfies string);

const refusal = await readModule(new Uint8Array(64)).catch(
  (error: unknown) => error instanceof KmodError && error.code,
);
console.log(JSON.stringify({ modules, verdict, loaded: steps.map((step) => step.module), refusal }));
