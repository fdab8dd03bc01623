/* A module like a driver: it has an array and a string parameter, and with `fetch=1` it loads only with its firmware. */
#include "module.h"

extern const char param_ops_int[], param_ops_charp[], param_ops_string[], param_array_ops[];
int request_firmware(const void **firmware, const char *name, void *device);
void release_firmware(const void *firmware);

static int fetch, level;
static char *models[3], label[8];

int init_module(void) {
  const void *firmware;
  int error = fetch ? request_firmware(&firmware, "device.bin", 0) : 0;
  if (fetch && !error) release_firmware(firmware);
  return error;
}

void cleanup_module(void) {}

static const struct {
  unsigned most, element_size, *count;
  const void *operations, *elements;
} model_array = {3, sizeof(char *), 0, param_ops_charp, models};

static const struct {
  unsigned size;
  char *buffer;
} label_string = {sizeof(label), label};

static const struct parameter parameters[] IN("__param") = {
    {"fetch", &__this_module, param_ops_int, 0444, -1, &fetch},
    {"old.level", &__this_module, param_ops_int, 0444, -1, &level},
    {"model", &__this_module, param_array_ops, 0444, -1, &model_array},
    {"label", &__this_module, param_ops_string, 0444, -1, &label_string},
};
