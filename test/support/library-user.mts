// A user's program. It is compiled against the installed package, with the language's own types and no others.
import {
  depmod,
  explain,
  fakeKernel,
  isStale,
  KmodError,
  listModules,
  modinfo,
  openTree,
  planLoad,
  readModule,
  runPlan,
  runPlans,
  type Step,
} from 'kmod-ts';

declare const process: { argv: string[] };
declare const console: { log(text: string): void };

const [root = '', name = ''] = process.argv.slice(2);
const { modules } = await depmod({ root, cache: false });
const tree = openTree({ root });
const kernel = fakeKernel({ tree });
const { verdict } = await explain(tree, name, { kernel });

const steps: Step[] = [];
for (const plan of planLoad(tree, name)) steps.push(...(await runPlan(plan, kernel)));

const [again] = await runPlans(tree, planLoad(tree, name), kernel, { jobs: 2 });
const [info] = await modinfo(tree, name);
const isListed = listModules(tree).some(({ path }) => path === info?.path);
if (again?.taken.length !== 0 || !isListed || isStale(tree)) throw new Error('the library contradicts itself');

// @ts-expect-error It would compile if the declarations had decayed to `any`.
void (modules satisfies string);

const refusal = await readModule(new Uint8Array(64)).catch(
  (error: unknown) => error instanceof KmodError && error.code,
);
console.log(JSON.stringify({ modules, verdict, loaded: steps.map((step) => step.module), refusal }));
