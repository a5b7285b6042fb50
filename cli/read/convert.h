/* Makes a record of an entry, giving each value the kind that its field takes. */
#pragma once

#include "cli/read/mapping.h"

/* The entry must have been through akin_mapping_extend. The record lives in the arena, as the entry must, and has
 * passed akin_record_check. */
enum akin_code akin_entry_record(struct akin_mapping *mapping, struct akin_arena *arena, struct akin_entry *entry,
                                 Akin__V1__Record **out, struct akin_err *err);

/* Tells of the values that were not taken as they stood. */
void akin_note_changes(const struct akin_mapping *mapping);
