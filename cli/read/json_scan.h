/* A JSON scanner that builds no tree. jansson took 20 times as long over a JSON Lines corpus, more than the rest of
 * a load, and would round the large numbers that files use as ids.
 *
 * All text is followed by a NUL, and is taken to be UTF-8. */
#pragma once

#include "cli/read/syntax.h"

struct akin_json {
    const char *at;
    const char *problem; /* set where a function returns false; `at` is then the place */
};

const char *akin_json_space(const char *at);

/* Checks the value at json->at and moves past it. */
bool akin_json_skip(struct akin_json *json);

/* Steps through an object or array. json->at starts just after the opening bracket, and ends just after the closing
 * one, where this returns false with no problem. */
struct akin_json_walk {
    struct akin_json json;
    char closer;
    bool started;
    const char *key;         /* in an object: at its opening quote */
    struct akin_bytes value; /* checked */
};

/* `container` is at an opening bracket. */
struct akin_json_walk akin_json_walk(const char *container);
bool akin_json_step(struct akin_json_walk *walk);

/* akin_json_step in two halves: up to the start of the value, and past it. */
bool akin_json_step_key(struct akin_json_walk *walk);
bool akin_json_step_value(struct akin_json_walk *walk);

/* Whether the current key is spelled exactly so. */
bool akin_json_key_is(const struct akin_json_walk *walk, const char *name);

/* The rest need a value that has been checked. */

/* The value under a key, with NULL data if there is none or `value` is no object. */
struct akin_bytes akin_json_member(const char *value, const char *name);

/* A string, decoded. */
char *akin_json_decode(struct akin_arena *arena, const char *quote);

/* A string decoded, or a number, true or false as spelled; NULL for anything else, and for NULL data. */
char *akin_json_scalar(struct akin_arena *arena, struct akin_bytes value);

/* Copies the value without the white space between its tokens, and returns the length. `to` may be value.data. */
size_t akin_json_compact(char *to, struct akin_bytes value);

/* Sets the cell's value and spelling; false for null. */
bool akin_json_cell(struct akin_arena *arena, struct akin_bytes value, struct akin_cell *cell);
