/* Where records' ids come from: an id column, else the DOI, else a citation key, else a hash of the content. */
#pragma once

#include "cli/read/mapping.h"

/* Sets mapping->id if one of the columns being settled is the id column. `records` is the size of their sample. */
enum akin_code akin_choose_id(struct akin_mapping *mapping, struct akin_arena *arena, size_t records,
                              struct akin_err *err);

/* Whether the id column is a field too, as one that was only guessed to hold ids is. */
bool akin_id_is_also_field(const struct akin_mapping *mapping);

/* For a person: what the ids are made from. */
const char *akin_id_origin(const struct akin_mapping *mapping, struct akin_arena *arena);

enum akin_code akin_entry_id(const struct akin_mapping *mapping, struct akin_arena *arena,
                             const struct akin_entry *entry, char **id, struct akin_err *err);
