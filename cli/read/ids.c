#include "cli/read/ids.h"

#include <inttypes.h>
#include <math.h>
#include <string.h>

#include "cli/read/nested.h"
#include "lib/base/hash.h"
#include "lib/base/mem.h"
#include "lib/record/record.h"

/* NULL for a value that is not one string or number. */
static char *id_text(struct akin_arena *arena, const struct akin_cell *cell) {
    const Akin__V1__Value *value = &cell->value;
    if (value->kind_case == AKIN__V1__VALUE__KIND_TEXT)
        return value->text;
    if (value->kind_case == AKIN__V1__VALUE__KIND_NUMBER) {
        /* pandas writes 7 as 7.0. */
        bool whole = value->number == trunc(value->number) && fabs(value->number) < 0x1p53;
        return whole ? akin_arena_printf(arena, "%.0f", value->number) : cell->spelling;
    }
    struct akin_strings texts = {0};
    bool partial = false;
    if (value->kind_case != AKIN__V1__VALUE__KIND_JSON || strchr("[tf", *value->json) ||
        !akin_nested_texts(arena, akin_bytes_of(value->json), &texts, &partial))
        return NULL;
    return texts.count == 1 && !partial ? texts.items[0] : NULL;
}

static int compare_texts(const void *a, const void *b) {
    return strcmp(*(char *const *)a, *(char *const *)b);
}

/* A column such as SKU, or a first one such as ticket_id, with a different value in every record. Further right,
 * ticket_id would name another table's row. */
static bool passes_for_id(const struct akin_column_use *column, bool first, struct akin_arena *arena, size_t records) {
    if (!akin_word_rank(first ? "id key sku uuid guid asin" : "sku uuid guid",
                        first ? akin_name_last_word(arena, column->name) : column->key) ||
        akin_word_rank("userid customerid authorid parentid ownerid categoryid", column->key) || column->settled ||
        column->sample.count != records)
        return false;
    char **ids = AKIN_NEW(arena, char *, records);
    for (size_t i = 0; i < records; i++)
        if (!(ids[i] = id_text(arena, column->sample.cells[i])) || !*ids[i])
            return false;
    qsort(ids, records, sizeof *ids, compare_texts);
    for (size_t i = 1; i < records; i++)
        if (strcmp(ids[i - 1], ids[i]) == 0)
            return false;
    return true;
}

/* The digits before the ".0" that a spreadsheet or pandas puts after a whole number; 0 for any other text. */
static size_t digits_before_point_zero(const Akin__V1__Value *value) {
    if (value->kind_case != AKIN__V1__VALUE__KIND_TEXT)
        return 0;
    size_t len = strspn(value->text, "0123456789");
    return strcmp(value->text + len, ".0") == 0 ? len : 0;
}

static bool all_end_in_point_zero(const struct akin_sample *sample) {
    for (size_t i = 0; i < sample->count; i++)
        if (!digits_before_point_zero(&sample->cells[i]->value))
            return false;
    return true;
}

/* 1.23457E+15 is what a spreadsheet leaves of a long number. */
static bool is_rounded(const char *text) {
    size_t len = strspn(text, "0123456789.,");
    return len > 2 && strchr(".,", text[1]) && strncmp(text + len, "E+", 2) == 0;
}

static enum akin_code no_such_column(const struct akin_mapping *mapping, struct akin_err *err) {
    struct akin_buf names = {0};
    for (size_t i = 0; i < mapping->count; i++)
        akin_buf_printf(&names, "%s\"%s\"", i ? ", " : "", mapping->columns[i]->name);
    akin_fail(err, AKIN_INVALID, "%s: --id names \"%s\", but the columns with values are %s", mapping->scan->name,
              mapping->opts->id_column, akin_buf_string(&names));
    akin_buf_free(&names);
    return AKIN_INVALID;
}

enum akin_code akin_choose_id(struct akin_mapping *mapping, struct akin_arena *arena, size_t records,
                              struct akin_err *err) {
    const char *chosen = mapping->opts->id_column;
    const char *name = chosen ? chosen : "id";
    for (size_t i = mapping->settled; i < mapping->count; i++) {
        struct akin_column_use *column = mapping->columns[i];
        bool open = !mapping->id || (!mapping->settled && strcmp(column->name, name) == 0);
        if (open && (chosen || !(column->settled || column->wanted)) && akin_column_is(arena, column, name))
            mapping->id = column;
    }
    if (chosen && !mapping->id)
        return no_such_column(mapping, err);
    for (size_t i = 0; i < mapping->count && !mapping->id && !mapping->settled && !mapping->publication; i++)
        if (passes_for_id(mapping->columns[i], i == 0, arena, records))
            mapping->id = mapping->columns[i];
    if (mapping->id && !mapping->settled && !mapping->syntax->typed)
        mapping->ids_have_point = all_end_in_point_zero(&mapping->id->sample);
    return AKIN_OK;
}

bool akin_id_is_also_field(const struct akin_mapping *mapping) {
    return !mapping->opts->id_column && strcmp(mapping->id->key, "id") != 0;
}

static const struct akin_column_use *key_column(const struct akin_mapping *mapping) {
    const struct akin_column_use *key = mapping->by_role[AKIN_ROLE_CITATION_KEY];
    return key && (mapping->publication || strcmp(key->key, "key") != 0) ? key : NULL;
}

const char *akin_id_origin(const struct akin_mapping *mapping, struct akin_arena *arena) {
    if (mapping->id && mapping->syntax == &akin_bibtex_syntax && !mapping->opts->id_column)
        return "the citation keys";
    if (mapping->id)
        return akin_arena_printf(arena, "\"%s\"", mapping->id->name);
    return akin_arena_printf(
        arena, "%s%sa hash of the content%s", mapping->by_role[AKIN_ROLE_DOI] ? "the DOI, else " : "",
        key_column(mapping) ? "the citation key, else " : "", mapping->publication ? "" : " (--id names a column)");
}

static const struct akin_cell *cell_in(const struct akin_entry *entry, const struct akin_column_use *column) {
    for (size_t i = 0; i < entry->count; i++)
        if (entry->cells[i].use == column)
            return &entry->cells[i];
    return NULL;
}

static char *doi_of(struct akin_arena *arena, const struct akin_cell *cell) {
    char *const *texts;
    const char *doi = cell && akin_value_texts(&cell->value, &texts) ? strstr(texts[0], "10.") : NULL;
    return doi && strchr(doi, '/') ? akin_arena_copy(arena, doi, strcspn(doi, " \t\n")) : NULL;
}

/* Ids made this way are stored, so the recipe never changes. It is the same whatever the order of the columns, the
 * case of their names and the types of the fields. */
static char *content_hash(struct akin_arena *arena, const struct akin_entry *entry) {
    uint64_t sums[2] = {0, 0};
    for (const struct akin_cell *cell = entry->cells; cell < entry->cells + entry->count; cell++) {
        char *const *texts = &cell->spelling;
        size_t count = cell->spelling ? 1 : akin_value_texts(&cell->value, &texts);
        for (size_t half = 0; half < 2 && count && (count > 1 || *texts[0]); half++) {
            uint64_t hash = akin_hash(cell->use->key, strlen(cell->use->key), half);
            for (size_t i = 0; i < count; i++)
                hash = akin_hash(texts[i], strlen(texts[i]), hash);
            sums[half] += hash;
        }
    }
    return akin_arena_printf(arena, "%016" PRIx64 "%04" PRIx64, sums[0], sums[1] & 0xffff);
}

/* JSON records may spell the key each in its own way: "id", "ID". */
static const struct akin_cell *id_cell(const struct akin_mapping *mapping, const struct akin_entry *entry) {
    const struct akin_cell *cell = cell_in(entry, mapping->id);
    for (size_t i = 0; i < entry->count && !cell && mapping->syntax->typed; i++)
        if (strcmp(entry->cells[i].use->key, mapping->id->key) == 0)
            cell = &entry->cells[i];
    return cell;
}

enum akin_code akin_entry_id(const struct akin_mapping *mapping, struct akin_arena *arena,
                             const struct akin_entry *entry, char **id, struct akin_err *err) {
    const struct akin_cell *cell = mapping->id ? id_cell(mapping, entry) : NULL;
    if (cell) {
        size_t digits = mapping->ids_have_point ? digits_before_point_zero(&cell->value) : 0;
        *id = digits ? akin_arena_copy(arena, cell->value.text, digits) : id_text(arena, cell);
        if (*id && !mapping->syntax->typed && is_rounded(*id))
            return akin_fail(err, AKIN_INVALID,
                             "the id %.40s has lost digits in a spreadsheet; save its column as text", *id);
        return *id ? akin_id_check(*id, err)
                   : akin_fail(err, AKIN_INVALID, "the id in \"%s\" is neither a string nor a number", cell->name);
    }
    if (mapping->id && !mapping->opts->examples && (mapping->opts->id_column || !mapping->syntax->scholarly))
        return akin_fail(err, AKIN_INVALID, "the record has no id in \"%s\"; --id names another column",
                         mapping->id->name);
    if (!entry->count)
        return akin_fail(err, AKIN_INVALID, "the record is empty");
    *id = doi_of(arena, cell_in(entry, mapping->by_role[AKIN_ROLE_DOI]));
    cell = cell_in(entry, key_column(mapping));
    if (!*id && cell)
        *id = id_text(arena, cell);
    if (!*id || !**id)
        *id = content_hash(arena, entry);
    return akin_id_check(*id, err);
}
