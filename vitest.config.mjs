const MINUTE = 60_000;

// The timeouts only end a hang. No test measures time.
export default {
  test: {
    // By default one core is left idle, which doubles the time on a machine with two.
    maxWorkers: '100%',
    projects: [
      {
        test: {
          name: 'unit',
          include: ['test/**/*.test.ts'],
          exclude: ['test/system/**'],
          setupFiles: process.env.NODE_V8_COVERAGE ? ['test/support/coverage.ts'] : [],
          testTimeout: 2 * MINUTE,
          hookTimeout: 2 * MINUTE,
        },
      },
      {
        test: {
          name: 'system',
          include: ['test/system/**/*.test.ts'],
          env: { KMOD_TEST_STANDALONE: '1' },
          globalSetup: 'test/system/fetch.ts',
          testTimeout: 20 * MINUTE,
          hookTimeout: 20 * MINUTE,
        },
      },
      {
        test: { name: 'bench', include: ['test/bench/guest.ts'], testTimeout: 20 * MINUTE, hookTimeout: 20 * MINUTE },
      },
    ],
  },
};
