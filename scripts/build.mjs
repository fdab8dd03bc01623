// Builds dist/ from src/. With --types it also writes the library's declarations, which takes longer.
import { repairGlobalGitInstall } from './npm-git-install.mjs';

// This comes first, because it may have to fetch the tools that the rest imports.
repairGlobalGitInstall();

const { bundleCommandLine, bundleLibrary } = await import('./bundles.mjs');
await Promise.all([bundleCommandLine(), bundleLibrary()]);
if (process.argv.includes('--types')) (await import('./declarations.mjs')).writeDeclarations();
