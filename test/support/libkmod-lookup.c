// libkmod-lookup mapped|streamed TREE NAME...
//
// Prints a line for each module that libkmod finds: the name asked for, the module, its file and its dependencies.
// libkmod has two readers of indexes. udev and systemd have it map them, and other programs let it stream them.
#include <stdio.h>
#include <string.h>

// Declared here, so that no development package is needed.
struct kmod_ctx *kmod_new(const char *tree, const char *const *config_paths);
int kmod_load_resources(struct kmod_ctx *context);
struct kmod_list;
int kmod_module_new_from_lookup(struct kmod_ctx *context, const char *name, struct kmod_list **matches);
struct kmod_list *kmod_list_next(const struct kmod_list *list, const struct kmod_list *entry);
struct kmod_module *kmod_module_get_module(const struct kmod_list *entry);
const char *kmod_module_get_name(const struct kmod_module *module);
const char *kmod_module_get_path(const struct kmod_module *module);
struct kmod_list *kmod_module_get_dependencies(const struct kmod_module *module);

static void print_match(const char *asked, const struct kmod_module *module, size_t tree_length) {
  const char *path = kmod_module_get_path(module);
  printf("%s %s %s", asked, kmod_module_get_name(module), path ? path + tree_length + 1 : "(no file)");
  struct kmod_list *dependencies = kmod_module_get_dependencies(module);
  for (struct kmod_list *entry = dependencies; entry; entry = kmod_list_next(dependencies, entry))
    printf(" %s", kmod_module_get_name(kmod_module_get_module(entry)));
  putchar('\n');
}

int main(int argc, char **argv) {
  if (argc < 3) return 2;
  const char *no_config[] = {NULL};
  struct kmod_ctx *context = kmod_new(argv[2], no_config);
  if (!context) return 1;
  if (strcmp(argv[1], "mapped") == 0 && kmod_load_resources(context) < 0) return 1;
  for (int i = 3; i < argc; i++) {
    struct kmod_list *matches = NULL;
    if (kmod_module_new_from_lookup(context, argv[i], &matches) < 0) return 1;
    if (!matches) printf("%s (not found)\n", argv[i]);
    for (struct kmod_list *entry = matches; entry; entry = kmod_list_next(matches, entry))
      print_match(argv[i], kmod_module_get_module(entry), strlen(argv[2]));
  }
  return 0;
}
