#include "shard/edits.h"

#include "lib/base/mem.h"
#include "lib/base/parallel.h"
#include "lib/pb/message.h"
#include "lib/record/record.h"

enum { GRAIN = 64 };              /* a few milliseconds of work */
enum { STORED = 1, DELETED = 2 }; /* the byte that starts an encoded edit */

struct analysis {
    const struct akin_schema *schema;
    Akin__V1__Mutation *const *mutations;
    struct akin_edit *items;
    struct akin_arena *arenas; /* one for each worker, like errs */
    struct akin_err *errs;
};

static void analyze_range(void *context, size_t begin, size_t end, unsigned worker) {
    struct analysis *job = context;
    struct akin_err *err = &job->errs[worker];
    struct akin_arena scratch = {0};
    for (size_t i = begin; i < end && err->code == AKIN_OK; i++) {
        const Akin__V1__Mutation *mutation = job->mutations[i];
        Akin__V1__Record *record;
        if (mutation->record.len == 0)
            job->items[i] = (struct akin_edit){.doc.id = akin_bytes_of(mutation->id), .deleted = true};
        else if (akin_pb_unpack(&scratch, &akin__v1__record__descriptor, akin_pb_bytes(mutation->record), &record,
                                err) == AKIN_OK)
            akin_record_analyze(job->schema, record, &job->arenas[worker], &job->items[i].doc);
        else
            akin_fail(err, AKIN_DATA_LOSS, "the record \"%s\" is damaged: %s", mutation->id, err->message);
    }
    akin_arena_free(&scratch);
}

enum akin_code akin_edits_analyze(const struct akin_schema *schema, Akin__V1__Mutation *const *mutations, size_t count,
                                  struct akin_arena *arena, struct akin_edits *edits, struct akin_err *err) {
    *edits = (struct akin_edits){count, AKIN_NEW(arena, struct akin_edit, count)};
    unsigned workers = count > GRAIN ? akin_cores() : 1;
    struct analysis job = {schema, mutations, edits->items, AKIN_NEW(arena, struct akin_arena, workers),
                           AKIN_NEW(arena, struct akin_err, workers)};
    akin_parallel(count, GRAIN, analyze_range, &job);
    enum akin_code code = AKIN_OK;
    for (unsigned i = 0; i < workers; i++) {
        akin_arena_adopt(arena, &job.arenas[i]);
        if (job.errs[i].code != AKIN_OK) {
            *err = job.errs[i];
            code = err->code;
        }
    }
    return code;
}

struct placement {
    struct akin_edit *items;
    const struct akin_model *model;
};

static void place_range(void *context, size_t begin, size_t end, unsigned worker) {
    (void)worker;
    const struct placement *job = context;
    for (size_t i = begin; i < end; i++)
        if (!job->items[i].deleted)
            akin_model_place(job->model, &job->items[i].doc);
}

void akin_edits_place(struct akin_edits *edits, const struct akin_model *model) {
    akin_parallel(edits->count, GRAIN, place_range, &(struct placement){edits->items, model});
}

void akin_edits_encode(const struct akin_edits *edits, struct akin_buf *out) {
    for (size_t i = 0; i < edits->count; i++) {
        const struct akin_edit *edit = &edits->items[i];
        akin_buf_varint(out, edit->deleted ? DELETED : STORED);
        if (edit->deleted)
            akin_buf_sized(out, edit->doc.id);
        else
            akin_doc_encode(&edit->doc, out);
    }
}

static bool decode_edit(struct akin_reader *reader, struct akin_arena *arena, struct akin_edit *edit) {
    uint64_t kind = akin_read_varint(reader);
    *edit = (struct akin_edit){.deleted = kind == DELETED};
    if (kind == STORED)
        return akin_doc_decode(reader, arena, &edit->doc);
    edit->doc.id = akin_read_sized(reader);
    return edit->deleted && !reader->failed;
}

struct numbered_edit {
    struct akin_edit edit;
    size_t position;
};

static int by_id_latest_first(const void *left, const void *right) {
    const struct numbered_edit *a = left, *b = right;
    int order = akin_bytes_compare(a->edit.doc.id, b->edit.doc.id);
    return order ? order : AKIN_ORDER(b->position, a->position);
}

enum akin_code akin_edits_decode(struct akin_bytes bytes, struct akin_arena *arena, struct akin_edits *edits,
                                 uint64_t *total, struct akin_err *err) {
    struct akin_reader reader = {.rest = bytes};
    size_t count = 0, capacity = 0;
    struct numbered_edit *all = akin_grow(NULL, &capacity, 1, sizeof *all);
    for (; reader.rest.len; count++) {
        all = akin_grow(all, &capacity, count + 1, sizeof *all);
        all[count].position = count;
        if (!decode_edit(&reader, arena, &all[count].edit)) {
            free(all);
            return akin_fail(err, AKIN_DATA_LOSS, "a stored member-list entry is damaged");
        }
    }
    qsort(all, count, sizeof *all, by_id_latest_first);
    *edits = (struct akin_edits){0, AKIN_NEW(arena, struct akin_edit, count)};
    for (size_t i = 0; i < count; i++)
        if (i == 0 || akin_bytes_compare(all[i].edit.doc.id, all[i - 1].edit.doc.id) != 0)
            edits->items[edits->count++] = all[i].edit;
    *total = count;
    free(all);
    return AKIN_OK;
}

void akin_edits_to_rows(const struct akin_edits *edits, struct akin_rows *rows) {
    for (size_t i = 0; i < edits->count; i++)
        if (!edits->items[i].deleted)
            akin_rows_add(rows, &edits->items[i].doc);
}
