#ifndef KMOD_ADDON_H
#define KMOD_ADDON_H

#define _GNU_SOURCE
#define NAPI_VERSION 8
#include <node_api.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* One call from JavaScript, with its arguments copied or pinned so that it can run on another thread. */
typedef struct call {
  int64_t (*run)(struct call *);
  int32_t number, flags;
  char *text;
  uint8_t *input, *output;
  size_t input_size, output_size;
  int64_t result;
  napi_ref input_ref, output_ref;
  napi_deferred deferred;
  napi_async_work work;
} call;

/* system.c: each returns 0 or a positive errno. */
int64_t run_finit_module(call *c);
int64_t run_init_module(call *c);
int64_t run_delete_module(call *c);
int64_t run_syslog(call *c);

/* decode.c: run_decode returns the bytes written, or one of these. */
enum { DECODE_OUTPUT_FULL = -1, DECODE_DAMAGED = -2, DECODE_UNAVAILABLE = -3, DECODE_NO_MEMORY = -4 };
int64_t run_decode(call *c);
int64_t run_has_decoder(call *c);

#endif
