/* Records: checking them against a schema, and analyzing them. */
#pragma once

#include "lib/record/schema.h"
#include "lib/vector/doc.h"

/* AKIN_INVALID unless the id has 1 to AKIN_MAX_ID_BYTES bytes. */
enum akin_code akin_id_check(const char *id, struct akin_err *err);

/* Checks the values, not the id: known fields, each once, of a kind that fits, finite numbers, well-formed JSON,
 * and the record's size. An entry with no value counts as absent. */
enum akin_code akin_record_check(const struct akin_schema *schema, const Akin__V1__Record *record,
                                 struct akin_err *err);

/* A field's value, or NULL. */
Akin__V1__Value *akin_record_value(const Akin__V1__Record *record, const char *field);

/* The strings of a text or texts value, with their number as the result; 0 for NULL and for other kinds. */
size_t akin_value_texts(const Akin__V1__Value *value, char *const **texts);

/* The same for a number or numbers value. */
size_t akin_value_numbers(const Akin__V1__Value *value, const double **numbers);

/* The record must have passed akin_record_check. *doc lives in the arena and borrows nothing. Thread-safe. */
void akin_record_analyze(const struct akin_schema *schema, const Akin__V1__Record *record, struct akin_arena *arena,
                         struct akin_doc *doc);
