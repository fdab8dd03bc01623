/*
 * What kbuild adds to every module, without kernel headers. compile-module.ts defines the names in capitals, from
 * what the kernel ships.
 */
#define IN(name) __attribute__((section(name), used, aligned(8)))

int init_module(void);
void cleanup_module(void);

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

struct parameter {
  const char *name;
  const void *module, *operations;
  unsigned short mode;
  signed char level;
  const volatile void *argument;
};

#ifdef VERSIONS
static const struct {
  unsigned long crc;
  char name[56];
} versions[] IN("__versions") = {VERSIONS};
#endif

static const char fields[] IN(".modinfo") = FIELDS;
