#include "cli/read/import.h"

#include <string.h>

#include "cli/read/convert.h"
#include "cli/read/entries.h"
#include "cli/read/json_scan.h"
#include "cli/read/nested.h"
#include "lib/base/mem.h"
#include "lib/pb/message.h"

/* A file's first batch is also the sample that its fields are inferred from. */
enum { BATCH_RECORDS = 5000, BATCH_CELLS = 50000, BATCH_BYTES = 4 << 20 };

struct akin_import {
    struct akin_strings paths;
    const struct akin_read_opts *opts;
    struct akin_fields *fields;
    bool keep_text;
    struct akin_arena arena;
    struct akin_strings named;  /* the columns that flags name */
    bool *found;                /* for each of them, whether a file has had it */
    struct akin_strings dotted; /* names that may be paths into nested JSON */
    size_t next_path;
    struct akin_entries entries;
    struct akin_carried carried;
    struct akin_mapping *mapping; /* NULL between files */
    struct akin_err failure;      /* met after the entries of the last batch */
};

static void add_dotted(struct akin_import *import, const char *name) {
    if (name && strchr(name, '.') && !import->opts->verbatim)
        akin_strings_add_text(&import->arena, &import->dotted, akin_bytes_of(name));
}

struct akin_import *akin_import_new(struct akin_strings paths, const struct akin_read_opts *opts,
                                    struct akin_fields *fields, bool keep_text) {
    struct akin_import *import = akin_zalloc(1, sizeof *import);
    *import = (struct akin_import){.paths = paths, .opts = opts, .fields = fields, .keep_text = keep_text};
    for (size_t i = 0; i < opts->skips.count; i++)
        akin_strings_add(&import->arena, &import->named, opts->skips.items[i]);
    for (size_t i = 0; i < opts->rename_count; i++) {
        akin_strings_add_text(&import->arena, &import->named, akin_bytes_of(opts->renames[i].column));
        add_dotted(import, opts->renames[i].column);
    }
    for (unsigned i = 0; i < fields->schema.count; i++)
        add_dotted(import, fields->items[i]->name);
    add_dotted(import, opts->id_column);
    import->found = AKIN_NEW(&import->arena, bool, import->named.count);
    return import;
}

/* Gives the entry a cell for a path such as meta.title, if it has the value but no key of that very name. */
static void reach_into(struct akin_arena *arena, struct akin_entry *entry, const char *path) {
    size_t head = strcspn(path, ".");
    const char *json = NULL;
    for (const struct akin_cell *cell = entry->cells; cell < entry->cells + entry->count; cell++) {
        if (strcmp(cell->name, path) == 0)
            return;
        if (cell->value.kind_case == AKIN__V1__VALUE__KIND_JSON && strncmp(cell->name, path, head) == 0 &&
            !cell->name[head])
            json = cell->value.json;
    }
    struct akin_bytes value = akin_nested_at(arena, json, path + head);
    struct akin_cell cell = {.name = path};
    if (!value.data || !akin_json_cell(arena, value, &cell))
        return;
    struct akin_cell *cells = AKIN_NEW(arena, struct akin_cell, entry->count + 1);
    memcpy(cells, entry->cells, entry->count * sizeof cell);
    cells[entry->count++] = cell;
    entry->cells = cells;
}

static enum akin_code open_file(struct akin_import *import, struct akin_err *err) {
    const char *path = import->paths.items[import->next_path++];
    const char *name = strcmp(path, "-") == 0 ? "standard input" : path;
    AKIN_TRY(akin_entries_open(&import->entries, path, name, import->opts, &import->carried, err));
    struct akin_mapping *mapping = import->mapping = akin_zalloc(1, sizeof *mapping);
    mapping->opts = import->opts;
    mapping->fields = import->fields;
    mapping->syntax = import->entries.syntax;
    mapping->scan = &import->entries.scan;
    return AKIN_OK;
}

static void close_file(struct akin_import *import) {
    struct akin_mapping *mapping = import->mapping;
    if (mapping) {
        akin_note_changes(mapping);
        for (size_t i = 0; i < import->named.count; i++)
            for (size_t j = 0; j < mapping->count && !import->found[i]; j++)
                import->found[i] = akin_column_is(&mapping->arena, mapping->columns[j], import->named.items[i]);
        akin_mapping_free(mapping);
    }
    free(mapping);
    import->mapping = NULL;
    akin_entries_close(&import->entries);
}

static void note_unused_flags(const struct akin_import *import) {
    for (size_t i = 0; i < import->named.count; i++)
        if (!import->found[i])
            akin_read_note(import->opts, "no column \"%s\" has a value, so its flag did nothing",
                           import->named.items[i]);
    for (unsigned i = import->fields->existing; i < import->fields->schema.count; i++)
        if (!import->fields->fed[i] && !import->opts->verbatim)
            akin_read_note(import->opts, "no column has a value for field \"%s\"", import->fields->items[i]->name);
}

/* Returns their number. */
static size_t read_entries(struct akin_import *import, struct akin_arena *arena, struct akin_entry *entries) {
    size_t count = 0;
    for (size_t cells = 0; count < BATCH_RECORDS && cells < BATCH_CELLS && arena->used < BATCH_BYTES; count++) {
        struct akin_entry *entry = &entries[count];
        if (akin_entries_next(&import->entries, arena, entry, &import->failure) != AKIN_OK || !entry->line)
            break;
        size_t kept = import->keep_text ? entry->text.len : 0;
        entry->text = (struct akin_bytes){akin_arena_copy(arena, entry->text.data, kept), kept};
        for (size_t i = 0; i < import->dotted.count && entry->count; i++)
            reach_into(arena, entry, import->dotted.items[i]);
        cells += entry->count;
    }
    return count;
}

static struct akin_item make_item(struct akin_mapping *mapping, struct akin_arena *arena, struct akin_entry *entry) {
    if (entry->problem)
        return (struct akin_item){NULL, entry->problem, entry->problem_line, entry->text};
    Akin__V1__Record *record;
    struct akin_err problem;
    if (akin_entry_record(mapping, arena, entry, &record, &problem) != AKIN_OK)
        return (struct akin_item){NULL, akin_arena_strdup(arena, problem.message), entry->line, entry->text};
    return (struct akin_item){record, NULL, entry->line, entry->text};
}

static enum akin_code fill_batch(struct akin_import *import, struct akin_batch *batch, struct akin_err *err) {
    struct akin_entry *entries = akin_alloc(BATCH_RECORDS, sizeof *entries);
    size_t count = read_entries(import, &batch->arena, entries);
    enum akin_code code = akin_mapping_extend(import->mapping, &batch->arena, entries, count, err);
    batch->items = AKIN_NEW(&batch->arena, struct akin_item, count);
    for (; code == AKIN_OK && batch->count < count; batch->count++)
        batch->items[batch->count] = make_item(import->mapping, &batch->arena, &entries[batch->count]);
    free(entries);
    batch->file = import->entries.scan.name;
    double part = akin_window_fraction(&import->entries.scan.window);
    batch->fraction = part < 0 ? -1 : ((double)import->next_path - 1 + part) / (double)import->paths.count;
    return code;
}

enum akin_code akin_import_next(struct akin_import *import, struct akin_batch *batch, struct akin_err *err) {
    while (import->failure.code == AKIN_OK) {
        if (!import->mapping && import->next_path == import->paths.count) {
            note_unused_flags(import);
            return AKIN_OK;
        }
        if (!import->mapping)
            AKIN_TRY(open_file(import, err));
        AKIN_TRY(fill_batch(import, batch, err));
        if (batch->count)
            return AKIN_OK;
        close_file(import);
    }
    *err = import->failure;
    return err->code;
}

void akin_import_free(struct akin_import *import) {
    if (!import)
        return;
    close_file(import);
    akin_arena_free(&import->carried.arena);
    akin_arena_free(&import->arena);
    free(import);
}
