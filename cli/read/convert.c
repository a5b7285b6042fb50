#include "cli/read/convert.h"

#include <string.h>

#include "cli/format.h"
#include "cli/read/ids.h"
#include "cli/read/lists.h"
#include "cli/read/nested.h"
#include "cli/read/numbers.h"
#include "cli/record_json.h"
#include "lib/base/escape.h"
#include "lib/base/mem.h"
#include "lib/pb/message.h"
#include "lib/record/record.h"

enum { EXAMPLE_BYTES = 60 };

struct making {
    struct akin_mapping *mapping;
    struct akin_arena *arena;
    Akin__V1__Value *values[AKIN_MAX_FIELDS];
    const struct akin_cell *sources[AKIN_MAX_FIELDS];
    struct akin_buf overflow;
    struct akin_err *err;
};

static void count_change(const struct making *making, struct akin_change *change, const char *text) {
    if (!change->count++)
        change->example = akin_arena_printf(&making->mapping->arena, "%.*s", EXAMPLE_BYTES, text);
}

/* 1,234 and 1.234 mean one thing in Berlin and another in Boston. Commas between cells show that it is Boston. */
static bool is_ambiguous(const struct making *making, const char *text) {
    char delimiter = making->mapping->scan->delimiter;
    return delimiter == ';' || (delimiter != ',' && strchr(text, ','));
}

/* Appends to the list, unless the text stands for no value. */
static enum akin_code add_number(const struct making *making, struct akin_column_use *column, const char *text,
                                 Akin__V1__NumberList *list) {
    double *number = &list->values[list->n_values];
    double other;
    bool good = akin_number_of(text, (char)(column->decimal ? column->decimal : '.'), number);
    if (!column->decimal && akin_number_of(text, ',', &other) && (!good || other != *number)) {
        if (good && is_ambiguous(making, text))
            return akin_fail(making->err, AKIN_INVALID,
                             "\"%.*s\" in \"%s\" may have a decimal mark or a thousands mark; settle it with "
                             "--decimal point or --decimal comma",
                             EXAMPLE_BYTES, text, column->name);
        *number = good ? *number : other;
        column->decimal = good ? 0 : ',';
        good = true;
    }
    if (!good && strcmp(column->wanted, "year") == 0 && akin_find_year(text, number)) {
        count_change(making, &column->shortened, text);
        good = true;
    }
    if (!good && !akin_means_nothing(text))
        return akin_fail(making->err, AKIN_INVALID,
                         "field \"%s\" takes numbers, not \"%.*s\"; a new collection can have --field %s:tag",
                         column->wanted, EXAMPLE_BYTES, text, column->wanted);
    if (!good && *text)
        count_change(making, &column->emptied, text);
    list->n_values += good;
    return AKIN_OK;
}

static enum akin_code nested_texts(const struct making *making, const struct akin_cell *cell,
                                   struct akin_strings *out) {
    bool partial = false;
    if (!akin_nested_texts(making->arena, akin_bytes_of(cell->spelling), out, &partial))
        return akin_fail(making->err, AKIN_INVALID,
                         "field \"%s\" cannot take %.*s; only a field of type stored takes nested JSON",
                         cell->use->wanted, EXAMPLE_BYTES, cell->spelling);
    if (partial && cell->use->original == AKIN_NO_FIELD && !making->mapping->fields->closed)
        count_change(making, &cell->use->shortened, cell->spelling);
    return AKIN_OK;
}

static enum akin_code to_number(const struct making *making, const struct akin_cell *cell, Akin__V1__Value *value) {
    if (value->kind_case == AKIN__V1__VALUE__KIND_NUMBER || value->kind_case == AKIN__V1__VALUE__KIND_NUMBERS)
        return AKIN_OK;
    struct akin_strings texts = {0};
    if (cell->spelling)
        AKIN_TRY(nested_texts(making, cell, &texts));
    else
        texts.count = akin_value_texts(&cell->value, (char *const **)&texts.items);
    bool several = cell->spelling ? *cell->spelling == '[' : value->kind_case == AKIN__V1__VALUE__KIND_TEXTS;
    Akin__V1__NumberList *list = AKIN_PB(making->arena, number_list);
    list->values = AKIN_NEW(making->arena, double, texts.count);
    for (size_t i = 0; i < texts.count; i++)
        AKIN_TRY(add_number(making, cell->use, texts.items[i], list));
    if (several) {
        value->kind_case = AKIN__V1__VALUE__KIND_NUMBERS;
        value->numbers = list;
    } else {
        value->kind_case = list->n_values ? AKIN__V1__VALUE__KIND_NUMBER : AKIN__V1__VALUE__KIND__NOT_SET;
        value->number = list->n_values ? list->values[0] : 0;
    }
    return AKIN_OK;
}

static enum akin_code to_text(const struct making *making, const struct akin_cell *cell, Akin__V1__Value *value) {
    const struct akin_mapping *mapping = making->mapping;
    struct akin_arena *arena = making->arena;
    if (cell->spelling) {
        char *prose = akin_nested_prose(arena, akin_bytes_of(cell->spelling));
        struct akin_strings texts = {&prose, 1};
        if (!prose) {
            texts = (struct akin_strings){0};
            AKIN_TRY(nested_texts(making, cell, &texts));
        }
        *value = *cell->spelling == '[' ? akin_texts_value(arena, texts) : akin_text_value(texts.items[0]);
    } else if (value->kind_case == AKIN__V1__VALUE__KIND_TEXT) {
        bool people = strcmp(mapping->fields->items[cell->use->field]->type, "names") == 0;
        if (people && (!mapping->syntax->typed || mapping->standard_names))
            *value = akin_texts_value(arena, akin_split_people(arena, value->text));
        else if (cell->use->labels)
            *value = akin_texts_value(arena, akin_split_labels(arena, value->text));
    }
    return AKIN_OK;
}

static void add_overflow(struct making *making, const struct akin_cell *cell) {
    akin_buf_char(&making->overflow, making->overflow.len ? ',' : '{');
    akin_json_string(&making->overflow, akin_bytes_of(cell->use->wanted));
    akin_buf_char(&making->overflow, ':');
    akin_value_to_json(&cell->value, &making->overflow);
}

static enum akin_code put(struct making *making, int field, const struct akin_cell *cell, Akin__V1__Value *value) {
    if (making->values[field])
        return akin_fail(making->err, AKIN_INVALID, "the record has two values for field \"%s\", in \"%s\" and \"%s\"",
                         making->mapping->fields->items[field]->name, making->sources[field]->name, cell->name);
    making->values[field] = value->kind_case == AKIN__V1__VALUE__KIND__NOT_SET ? NULL : value;
    making->sources[field] = cell;
    return AKIN_OK;
}

static enum akin_code take_cell(struct making *making, struct akin_cell *cell) {
    const struct akin_column_use *column = cell->use;
    if (column->overflows)
        add_overflow(making, cell);
    if (column->original != AKIN_NO_FIELD && !making->mapping->opts->examples)
        AKIN_TRY(put(making, column->original, cell, &cell->value));
    if (column->field == AKIN_NO_FIELD)
        return AKIN_OK;
    enum akin_kind kind = making->mapping->fields->schema.fields[column->field].kind;
    if (making->mapping->opts->examples && kind != AKIN_KIND_TEXT)
        return AKIN_OK;
    Akin__V1__Value *value = akin_arena_alloc(making->arena, 1, sizeof *value);
    *value = cell->value;
    if (kind != AKIN_KIND_STORED)
        AKIN_TRY((kind == AKIN_KIND_NUMBER ? to_number : to_text)(making, cell, value));
    return put(making, column->field, cell, value);
}

static void take_year_from_date(struct making *making, const struct akin_entry *entry) {
    const struct akin_mapping *mapping = making->mapping;
    int field =
        mapping->standard_names && !mapping->opts->examples ? akin_schema_find(&mapping->fields->schema, "year") : -1;
    if (field < 0 || mapping->fields->schema.fields[field].kind != AKIN_KIND_NUMBER)
        return;
    for (const struct akin_cell *cell = entry->cells; cell < entry->cells + entry->count; cell++) {
        char *const *texts = &cell->spelling;
        double year;
        if (making->values[field] || cell->use->role != AKIN_ROLE_DATE ||
            !(cell->spelling || akin_value_texts(&cell->value, &texts)) || !akin_find_year(texts[0], &year))
            continue;
        making->values[field] = AKIN_PB(making->arena, value);
        making->values[field]->kind_case = AKIN__V1__VALUE__KIND_NUMBER;
        making->values[field]->number = year;
    }
}

static enum akin_code take_cells(struct making *making, struct akin_entry *entry) {
    for (size_t i = 0; i < entry->count; i++)
        AKIN_TRY(take_cell(making, &entry->cells[i]));
    if (making->overflow.len) {
        Akin__V1__Value *value = AKIN_PB(making->arena, value);
        value->kind_case = AKIN__V1__VALUE__KIND_JSON;
        value->json = akin_arena_printf(making->arena, "%s}", making->overflow.data);
        int field = akin_schema_find(&making->mapping->fields->schema, AKIN_OVERFLOW_FIELD);
        AKIN_TRY(put(making, field, &(struct akin_cell){.name = "the columns past the limit on fields"}, value));
    }
    take_year_from_date(making, entry);
    return AKIN_OK;
}

enum akin_code akin_entry_record(struct akin_mapping *mapping, struct akin_arena *arena, struct akin_entry *entry,
                                 Akin__V1__Record **out, struct akin_err *err) {
    Akin__V1__Record *record = *out = AKIN_PB(arena, record);
    AKIN_TRY(akin_entry_id(mapping, arena, entry, &record->id, err));
    struct making making = {.mapping = mapping, .arena = arena, .err = err};
    enum akin_code code = take_cells(&making, entry);
    akin_buf_free(&making.overflow);
    AKIN_TRY(code);

    const struct akin_fields *fields = mapping->fields;
    size_t count = 0;
    for (unsigned i = 0; i < fields->schema.count; i++)
        count += making.values[i] != NULL;
    record->fields = AKIN_PB_LIST(arena, record__fields_entry, count);
    for (unsigned i = 0; i < fields->schema.count; i++) {
        if (making.values[i]) {
            record->fields[record->n_fields]->key = fields->items[i]->name;
            record->fields[record->n_fields++]->value = making.values[i];
        }
    }
    return akin_record_check(&fields->schema, record, err);
}

static void note_change(const struct akin_mapping *mapping, const struct akin_column_use *column,
                        struct akin_change change, const char *what) {
    if (change.count)
        akin_read_note(mapping->opts, "%s: %s value%s in \"%s\" %s, such as \"%s\"", mapping->scan->name,
                       akin_format_count(change.count).text, akin_plural(change.count), column->name, what,
                       change.example);
}

void akin_note_changes(const struct akin_mapping *mapping) {
    for (size_t i = 0; i < mapping->count; i++) {
        const struct akin_column_use *column = mapping->columns[i];
        note_change(mapping, column, column->emptied, "read as no number");
        note_change(mapping, column, column->shortened,
                    column->wanted && strcmp(column->wanted, "year") == 0 ? "cut to the year" : "cut to the names");
    }
}
