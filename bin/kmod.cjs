#!/usr/bin/env node
// The small bundles start 3 ms sooner. They lack the fake kernel, and the names that a stack trace needs.
const isSmallEnough = (process.env.KMOD_BACKEND || 'linux') === 'linux' && !process.env.KMOD_DEBUG;
require(`../dist/cli/launcher${isSmallEnough ? '-small' : ''}.cjs`).launch(process.argv[1], process.argv.slice(2));
