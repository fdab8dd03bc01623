/* What JavaScript can call. addon.ts declares what each function takes and returns. */
#include "calls.h"

const binding BINDINGS[] = {
    {"finitModule", "ntf", run_finit_module, true},
    {"initModule", "it", run_init_module, true},
    {"deleteModule", "tf", run_delete_module, true},
    {"syslog", "tni", run_syslog, false},
    {"hasDecoder", "n", run_has_decoder, false},
    {"decode", "nio", run_decode, false},
    {"decodeInBackground", "nio", run_decode, true},
#ifndef KMOD_STANDALONE
    {"openStream", "n", run_open_stream, false},
    {"decodeStream", "nio", run_decode_stream, false},
    {"closeStream", "n", run_close_stream, false},
#endif
    {NULL, NULL, NULL, false},
};
