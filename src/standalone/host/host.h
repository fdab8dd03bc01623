/* The host of the standalone executable: QuickJS, system calls, and no policy. system.ts has the JavaScript view. */
#ifndef KMOD_HOST_H
#define KMOD_HOST_H

#include "../../native/calls.h"

#include <quickjs.h>

#define HOST_FUNCTION(name) \
  static JSValue name(JSContext *ctx, JSValueConst self __attribute__((unused)), int argc __attribute__((unused)), \
                      JSValueConst *argv __attribute__((unused)))
#define COUNT_OF(array) (sizeof(array) / sizeof *(array))

/* The build writes this list. It ends with an entry that has no name, and starts with the entry point. */
typedef struct {
  const char *name;
  const uint8_t *bytecode;
  size_t size;
} embedded_module;
extern const embedded_module EMBEDDED_MODULES[];

/* Each adds its functions to the object `system`. */
void add_file_functions(JSContext *ctx, JSValueConst system);
void add_text_functions(JSContext *ctx, JSValueConst system);
void add_process_functions(JSContext *ctx, JSValueConst system, char **arguments);
void add_native_calls(JSContext *ctx, JSValueConst system);

/* allocator.c */
JSRuntime *new_runtime(void);

/* stdio.c */
void reserve_closed_stdio(void);
bool was_closed(int fd);

/* values.c. What can fail leaves an exception pending. */
JSValue throw_errno(JSContext *ctx, int number);
int32_t int_of(JSContext *ctx, JSValueConst value);
/* A copy of a string or of bytes, ended by a NUL, for the caller to free. */
char *c_string_of(JSContext *ctx, JSValueConst value);
/* The part of a Uint8Array from `start` to `end`, which must lie within it. */
uint8_t *bytes_of(JSContext *ctx, JSValueConst array, JSValueConst start, JSValueConst end, size_t *size);

/* text.c */
JSValue new_utf8_string(JSContext *ctx, const void *bytes, size_t size);
/* One byte for each character, and a NUL, for the caller to free. */
char *latin1_of(JSContext *ctx, JSValueConst value, size_t *size);

/* loop.c. It takes over the call's text, and keeps `arguments` alive until the promise has the call's result. */
JSValue start_in_background(JSContext *ctx, const call *c, int count, JSValueConst *arguments);
/* Returns false if a job threw, and true once nothing is left to do. */
bool run_loop(JSContext *ctx);

#endif
