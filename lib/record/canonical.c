#include "lib/record/canonical.h"

#include "lib/pb/message.h"
#include "lib/record/record.h"

struct akin_bytes akin_record_canonical(const struct akin_schema *schema, const Akin__V1__Record *record,
                                        const Akin__V1__Record *fallback, struct akin_arena *arena) {
    Akin__V1__Record__FieldsEntry entries[AKIN_MAX_FIELDS], *pointers[AKIN_MAX_FIELDS];
    Akin__V1__Record ordered = AKIN__V1__RECORD__INIT;
    ordered.id = record->id;
    ordered.fields = pointers;
    for (unsigned i = 0; i < schema->count; i++) {
        const char *name = schema->fields[i].name;
        Akin__V1__Value *value = akin_record_value(record, name);
        if (!value && fallback)
            value = akin_record_value(fallback, name);
        if (!value)
            continue;
        Akin__V1__Record__FieldsEntry *entry = pointers[ordered.n_fields++] = &entries[i];
        akin__v1__record__fields_entry__init(entry);
        entry->key = (char *)name;
        entry->value = value;
    }
    return akin_pb_pack(arena, &ordered);
}
