// What every fuzzer asks of a parser, beyond not crashing.
#pragma once

#include <stdint.h>

#include "proto/message.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

// Aborts, which libFuzzer reports as a finding, unless `holds`. `error` may be null.
void fuzz_require(bool holds, const char *promise, const tw_error *error);

// An arena whose limit keeps a run quick.
tw_arena fuzz_arena(void);

// A refusal blames the input, with a code and a message in UTF-8.
void fuzz_check_refusal(const tw_error *error);
// A result can be written as JSON and read back.
void fuzz_check_json(const ProtobufCMessage *message, tw_arena *arena);
