/*
 * A module that does nothing, so it is safe to unload by force, and that a test can stop halfway:
 * its init and exit functions wait while the parameter `shut` is set. `pinned=1` makes it busy.
 * It needs no kernel headers. odd-modules.ts defines the capitals, from what the kernel ships.
 */
#define IN(name) __attribute__((section(name), used, aligned(8)))

extern const char param_ops_int[];
void msleep(unsigned milliseconds);
void __module_get(void *module);

static volatile int shut, pinned;

static void wait_at_gate(void) {
  while (shut) msleep(20);
}

int init_module(void);
#ifndef PERMANENT
void cleanup_module(void) { wait_at_gate(); }
#endif

struct {
  char state_and_list[24];
  char name[INIT_OFFSET - 24];
  int (*init)(void);
  char between[EXIT_OFFSET - INIT_OFFSET - 8];
  void (*exit)(void);
  char rest[MODULE_SIZE - EXIT_OFFSET - 8];
} __this_module IN(".gnu.linkonce.this_module") = {
    .name = NAME,
    .init = init_module,
#ifndef PERMANENT
    .exit = cleanup_module,
#endif
};

int init_module(void) {
  wait_at_gate();
  if (pinned) __module_get(&__this_module);
  return 0;
}

static const struct {
  const char *name;
  const void *module, *operations;
  unsigned short mode;
  signed char level;
  volatile int *value;
} parameters[] IN("__param") = {
    {"shut", &__this_module, param_ops_int, 0644, -1, &shut},
    {"pinned", &__this_module, param_ops_int, 0444, -1, &pinned},
};

static const struct {
  unsigned long crc;
  char name[56];
} versions[] IN("__versions") = {VERSIONS};

static const char fields[] IN(".modinfo") =
    "license=Dual MIT/GPL\0parmtype=shut:int\0parmtype=pinned:int\0retpoline=Y\0name=" NAME "\0vermagic=" VERMAGIC;
