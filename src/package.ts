import { join } from 'node:path';

/** The build defines this as the way up from a bundle. From the source, as in tests, it is one folder. */
declare const PACKAGE_FROM_HERE: string | undefined;

/** Where the package is installed. */
export const PACKAGE_DIRECTORY: string = join(
  import.meta.dirname,
  typeof PACKAGE_FROM_HERE === 'string' ? PACKAGE_FROM_HERE : '..',
);
