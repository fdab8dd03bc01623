/*
 * A module that does nothing, so it is safe to unload by force, and that a test can stop halfway:
 * its init and exit functions wait while the parameter `shut` is set. `pinned=1` makes it busy.
 * `delay` makes its init sleep that many milliseconds, as a driver does that waits for its hardware.
 */
#include "module.h"

extern const char param_ops_int[];
void msleep(unsigned milliseconds);
void __module_get(void *module);

static volatile int shut, pinned, delay;

static void wait_at_gate(void) {
  while (shut) msleep(20);
}

#ifndef PERMANENT
void cleanup_module(void) { wait_at_gate(); }
#endif

int init_module(void) {
  wait_at_gate();
  if (delay) msleep(delay);
  if (pinned) __module_get(&__this_module);
  return 0;
}

static const struct parameter parameters[] IN("__param") = {
    {"shut", &__this_module, param_ops_int, 0644, -1, &shut},
    {"pinned", &__this_module, param_ops_int, 0444, -1, &pinned},
    {"delay", &__this_module, param_ops_int, 0444, -1, &delay},
};
