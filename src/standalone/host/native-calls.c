/* The addon's calls, offered to QuickJS as addon.c offers them to Node, with the decoders linked in. */
#include "host.h"

#include "../../native/libraries.h"

#include <stdlib.h>

#define AS_DECLARATION(result, name, parameters) result name parameters;
#define AS_VALUE(result, name, parameters) name,

ALL_FUNCTIONS(AS_DECLARATION)
struct libraries libraries = {ALL_FUNCTIONS(AS_VALUE)};

bool has_library(int which) { return which >= 0 && which < LIBRARY_COUNT; }

static bool read_argument(JSContext *ctx, char kind, JSValueConst value, call *c) {
  size_t unused;
  switch (kind) {
  case 'n': return JS_ToInt32(ctx, &c->number, value) == 0;
  case 'f': return JS_ToInt32(ctx, &c->flags, value) == 0;
  case 't': return (c->text = latin1_of(ctx, value, &unused));
  case 'i': return (c->input = JS_GetUint8Array(ctx, &c->input_size, value));
  default: return (c->output = JS_GetUint8Array(ctx, &c->output_size, value));
  }
}

/* The engine fills `argv` up to MAX_ARGUMENTS with undefined. */
static JSValue invoke(JSContext *ctx, JSValueConst self, int argc, JSValueConst *argv, int position) {
  (void)self, (void)argc;
  const binding *b = &BINDINGS[position];
  call c = {.run = b->run};
  bool ok = true;
  int count = 0;
  for (; ok && b->signature[count]; count++) ok = read_argument(ctx, b->signature[count], argv[count], &c);
  if (ok && b->in_background) return start_in_background(ctx, &c, count, argv);
  JSValue result = ok ? JS_NewInt64(ctx, c.run(&c)) : JS_EXCEPTION;
  free(c.text);
  return result;
}

void add_native_calls(JSContext *ctx, JSValueConst system) {
  JSValue addon = JS_NewObject(ctx);
  for (int position = 0; BINDINGS[position].name; position++) {
    const char *name = BINDINGS[position].name;
    JSValue function = JS_NewCFunctionMagic(ctx, invoke, name, MAX_ARGUMENTS, JS_CFUNC_generic_magic, position);
    JS_SetPropertyStr(ctx, addon, name, function);
  }
  JS_SetPropertyStr(ctx, system, "addon", addon);
}
