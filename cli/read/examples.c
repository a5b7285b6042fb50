#include "cli/read/examples.h"

#include <string.h>

#include "cli/format.h"
#include "cli/read/import.h"
#include "cli/terminal.h"
#include "lib/base/escape.h"
#include "lib/base/mem.h"
#include "lib/pb/message.h"
#include "lib/record/record.h"

/* The rest of each limit is left for the query's own text and filter. */
enum { TEXT_BYTES = AKIN_MAX_QUERY_BYTES / 8 * 7, CLAUSE_BYTES = AKIN_MAX_FILTER_BYTES / 4 * 3 };

struct examples {
    struct akin_arena *arena;
    Akin__V1__Record **kept; /* every stride-th record that has text */
    size_t count, capacity, bytes, stride;
    size_t seen, empty;
    struct akin_buf ids; /* quoted, for a filter */
    size_t listed;
};

static void thin_out(struct examples *examples) {
    examples->stride *= 2;
    examples->count = (examples->count + 1) / 2;
    examples->bytes = 0;
    for (size_t i = 0; i < examples->count; i++) {
        examples->kept[i] = examples->kept[2 * i];
        examples->bytes += akin__v1__record__get_packed_size(examples->kept[i]);
    }
}

static void add_example(struct examples *examples, const Akin__V1__Record *record) {
    if (examples->ids.len < CLAUSE_BYTES) {
        akin_buf_text(&examples->ids, examples->listed++ ? "," : "");
        akin_json_string(&examples->ids, akin_bytes_of(record->id));
    }
    if (examples->seen++ % examples->stride)
        return;
    examples->kept = akin_grow(examples->kept, &examples->capacity, examples->count + 1, sizeof(Akin__V1__Record *));
    examples->kept[examples->count++] = akin_pb_clone(examples->arena, record);
    examples->bytes += akin__v1__record__get_packed_size(record);
    while (examples->bytes > TEXT_BYTES && examples->count > 1)
        thin_out(examples);
}

static enum akin_code add_batch(struct examples *examples, const struct akin_batch *batch, struct akin_err *err) {
    for (const struct akin_item *item = batch->items; item < batch->items + batch->count; item++) {
        if (!item->record)
            return akin_fail(err, AKIN_INVALID, "%s:%zu: %s", batch->file, item->line, item->problem);
        if (item->record->n_fields)
            add_example(examples, item->record);
        else
            examples->empty++;
    }
    return AKIN_OK;
}

static enum akin_code gather(struct examples *examples, struct akin_strings paths, struct akin_fields *fields,
                             struct akin_err *err) {
    struct akin_read_opts opts = {.examples = true};
    struct akin_import *import = akin_import_new(paths, &opts, fields, false);
    enum akin_code code = AKIN_OK;
    for (bool more = true; more && code == AKIN_OK;) {
        struct akin_batch batch = {0};
        code = akin_import_next(import, &batch, err);
        code = code == AKIN_OK ? add_batch(examples, &batch, err) : code;
        more = batch.count;
        akin_arena_free(&batch.arena);
    }
    akin_import_free(import);
    return code;
}

/* One record with the texts of several. */
static Akin__V1__Record *pool(struct akin_arena *arena, const struct akin_fields *fields, Akin__V1__Record **records,
                              size_t count) {
    Akin__V1__Record *pooled = AKIN_PB(arena, record);
    pooled->fields = AKIN_PB_LIST(arena, record__fields_entry, fields->schema.count);
    for (unsigned field = 0; field < fields->schema.count; field++) {
        struct akin_strings all = {0};
        for (size_t i = 0; i < count; i++) {
            char *const *texts;
            size_t items = akin_value_texts(akin_record_value(records[i], fields->items[field]->name), &texts);
            for (size_t item = 0; item < items; item++)
                akin_strings_add(arena, &all, texts[item]);
        }
        if (!all.count)
            continue;
        Akin__V1__Record__FieldsEntry *entry = pooled->fields[pooled->n_fields++];
        entry->key = fields->items[field]->name;
        entry->value = AKIN_PB(arena, value);
        *entry->value = akin_texts_value(arena, all);
    }
    return pooled;
}

static void fill_request(const struct examples *examples, const struct akin_fields *fields, size_t room,
                         Akin__V1__SearchRequest *request) {
    struct akin_arena *arena = examples->arena;
    size_t count = AKIN_MIN(examples->count, room);
    Akin__V1__Record **records = AKIN_NEW(arena, Akin__V1__Record *, request->n_like_records + count);
    for (size_t i = 0; i < request->n_like_records; i++)
        records[i] = request->like_records[i];
    request->like_records = records;
    for (size_t i = 0; i < count; i++) {
        size_t begin = i * examples->count / count;
        size_t size = (i + 1) * examples->count / count - begin;
        records[request->n_like_records++] =
            size == 1 ? examples->kept[begin] : pool(arena, fields, examples->kept + begin, size);
    }
    if (count == examples->seen)
        return;
    bool filtered = request->filter[strspn(request->filter, " \t\n")];
    request->filter =
        akin_arena_printf(arena, "%s%s%sNOT id IN (%s)", filtered ? "(" : "", filtered ? request->filter : "",
                          filtered ? ") AND " : "", akin_buf_string(&examples->ids));
    akin_note("A search takes %d examples, so %s of the %s records are pooled into %zu.", AKIN_MAX_EXAMPLES,
              examples->stride > 1 ? akin_format_count(examples->count).text : "all",
              akin_format_count(examples->seen).text, count);
    if (examples->listed < examples->seen)
        akin_note("Only the first %s are kept out of the hits.", akin_format_count(examples->listed).text);
}

static enum akin_code no_text(const char *path, const struct akin_fields *fields, struct akin_err *err) {
    struct akin_buf names = {0};
    for (unsigned i = 0; i < fields->schema.count; i++)
        if (fields->schema.fields[i].kind == AKIN_KIND_TEXT)
            akin_buf_printf(&names, "%s%s", names.len ? ", " : "", fields->items[i]->name);
    akin_fail(err, AKIN_INVALID, "%s: no record has a value for one of the collection's text fields: %s", path,
              akin_buf_string(&names));
    akin_buf_free(&names);
    return AKIN_INVALID;
}

enum akin_code akin_read_examples(struct akin_arena *arena, struct akin_strings paths,
                                  const Akin__V1__Collection *collection, Akin__V1__SearchRequest *request,
                                  struct akin_err *err) {
    struct akin_fields fields = {.arena = arena, .closed = true};
    AKIN_TRY(akin_fields_add_all(&fields, collection, err));
    size_t taken = request->n_like + request->n_unlike + request->n_like_records;
    if (taken >= AKIN_MAX_EXAMPLES)
        return akin_fail(err, AKIN_INVALID, "the search has %zu examples before the file's; the limit is %d", taken,
                         AKIN_MAX_EXAMPLES);

    struct examples examples = {.arena = arena, .stride = 1};
    enum akin_code code = gather(&examples, paths, &fields, err);
    if (code == AKIN_OK && !examples.count)
        code = no_text(paths.items[0], &fields, err);
    if (code == AKIN_OK && examples.empty)
        akin_note("Left out %s record%s with no value for a text field.", akin_format_count(examples.empty).text,
                  akin_plural(examples.empty));
    if (code == AKIN_OK)
        fill_request(&examples, &fields, AKIN_MAX_EXAMPLES - taken, request);
    free(examples.kept);
    akin_buf_free(&examples.ids);
    return code;
}
