/* Text within nested JSON, as CSL-JSON, Crossref and OpenAlex have it. Values must have been checked. */
#pragma once

#include "cli/read/syntax.h"

/* Appends the strings of a value: a scalar, an object that names someone or something, or a list of those. False
 * if an item is none of these, or there are too many. Sets *partial, unless that is NULL, if an object holds more than
 * the name. */
bool akin_nested_texts(struct akin_arena *arena, struct akin_bytes json, struct akin_strings *out, bool *partial);

/* The text that an inverted index such as {"a": [0, 2], "b": [1]} stands for; NULL if the value is not one. */
char *akin_nested_prose(struct akin_arena *arena, struct akin_bytes json);

/* The value at a path such as "meta.title", with NULL data if there is none. */
struct akin_bytes akin_nested_at(struct akin_arena *arena, const char *json, const char *path);
