/* What the fuzz targets share. Each checks a property, besides leaving the sanitizers to watch. */
#pragma once

#include <stddef.h>
#include <stdint.h>

#include "lib/record/schema.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

/* Aborts, which libFuzzer reports as a finding. */
#define FUZZ_CHECK(condition) ((condition) ? (void)0 : fuzz_fail(#condition, __FILE__, __LINE__))
_Noreturn void fuzz_fail(const char *condition, const char *file, int line);

/* A schema with a field of each kind: title, authors, code, tags, year, extra. */
const struct akin_schema *fuzz_schema(void);

/* Loads the bytes as a file of that format, or of any if it is NULL. Every record must pass for a valid request,
 * and come back the same from its exported line. */
void fuzz_reader(const char *format, const uint8_t *data, size_t size);

/* A request type of the public service, chosen by any number. */
const ProtobufCMessageDescriptor *fuzz_public_type(size_t choice);

/* An accepted request must come back the same from both of its encodings, and its records must be safe to check and
 * to analyze. */
void fuzz_check_request(const ProtobufCMessage *request);
