#include "cli/fields.h"

#include <string.h>

#include "cli/table.h"
#include "lib/base/mem.h"
#include "lib/pb/message.h"
#include "lib/record/schema.h"

enum akin_code akin_fields_parse(struct akin_args *args, struct akin_strings items, Akin__V1__Field ***out,
                                 struct akin_err *err) {
    Akin__V1__Field **fields = AKIN_PB_LIST(args->arena, field, items.count);
    for (size_t i = 0; i < items.count; i++) {
        char *colon = strrchr(items.items[i], ':');
        if (!colon)
            return akin_usage(args, err, "a field is \"%.200s\"; use NAME:TYPE, such as title:english", items.items[i]);
        fields[i]->name = akin_arena_copy(args->arena, items.items[i], (size_t)(colon - items.items[i]));
        fields[i]->type = colon + 1;
    }
    struct akin_schema schema;
    if (items.count > 0 && akin_schema_init(&schema, fields, items.count, err) != AKIN_OK)
        return akin_usage(args, err, "%s", err->message);
    *out = fields;
    return AKIN_OK;
}

/* As given, before scaling. */
static double default_weight(const Akin__V1__Collection *collection, const Akin__V1__Field *field) {
    if (collection->n_default_weights == 0)
        return akin_analyzer_find(field->type) != NULL;
    for (size_t i = 0; i < collection->n_default_weights; i++)
        if (strcmp(collection->default_weights[i]->key, field->name) == 0)
            return collection->default_weights[i]->value;
    return 0;
}

void akin_fields_print(struct akin_arena *arena, const Akin__V1__Collection *collection) {
    static const struct akin_column columns[] = {
        {.title = "field"}, {.title = "type"}, {.title = "default weight", .right = true}};
    double total = 0;
    for (size_t i = 0; i < collection->n_fields; i++)
        total += default_weight(collection, collection->fields[i]);

    struct akin_table *table = akin_table_new(arena, columns, AKIN_COUNT(columns));
    for (size_t i = 0; i < collection->n_fields; i++) {
        const Akin__V1__Field *field = collection->fields[i];
        akin_table_cell(table, "%s", field->name);
        akin_table_cell(table, "%s", field->type);
        if (akin_analyzer_find(field->type))
            akin_table_cell(table, "%.3f", default_weight(collection, field) / total);
        else
            akin_table_cell(table, "%s", "");
    }
    akin_table_print(table);
}
