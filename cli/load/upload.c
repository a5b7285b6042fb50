#include "cli/load/upload.h"

#include <pthread.h>

#include "cli/format.h"
#include "cli/retry.h"
#include "cli/terminal.h"
#include "lib/base/mem.h"
#include "lib/pb/message.h"

enum { BAD_RECORDS_SHOWN = 5 };

/* A batch on its way. */
struct flight {
    const struct akin_client *client;
    struct akin_batch batch;
    Akin__V1__UpsertRequest *request;
    const struct akin_item **items; /* for each record of the request */
    Akin__V1__UpsertResponse *response;
    enum akin_code code;
    struct akin_err err;
    pthread_t thread;
    bool threaded;
};

static enum akin_code refuse(struct akin_upload *upload, const char *file, const struct akin_item *item,
                             const char *problem, struct akin_err *err) {
    upload->bad++;
    if (!upload->skip_bad)
        return akin_fail(err, AKIN_INVALID, "%s:%zu: %s", file, item->line, problem);
    if (upload->bad <= BAD_RECORDS_SHOWN)
        akin_note("%s:%zu: skipped: %s", file, item->line, problem);
    return upload->dry_run ? AKIN_OK : akin_rejects_add(&upload->rejects, file, item, problem, err);
}

static void watch_record(struct akin_upload *upload, const char *file, const struct akin_item *item) {
    struct akin_arena *arena = upload->target->fields.arena;
    if (akin_repeats_add(&upload->repeats, item->record->id) && !upload->first_repeat)
        upload->first_repeat = akin_arena_printf(arena, "\"%s\" at %s:%zu", item->record->id, file, item->line);
    if (upload->dry_run && upload->first_count < AKIN_COUNT(upload->first_records))
        upload->first_records[upload->first_count++] = akin_pb_clone(arena, item->record);
}

/* Reads a batch and makes its request, which on a failure has the records before the fault. */
static enum akin_code prepare(struct akin_upload *upload, struct flight *flight, struct akin_err *err) {
    struct akin_batch *batch = &flight->batch;
    Akin__V1__UpsertRequest *request = flight->request = AKIN_PB(&batch->arena, upsert_request);
    AKIN_TRY(akin_import_next(upload->import, batch, err));
    request->collection = upload->target->settings->name;
    request->merge = upload->merge;
    request->records = AKIN_NEW(&batch->arena, Akin__V1__Record *, batch->count);
    flight->items = AKIN_NEW(&batch->arena, const struct akin_item *, batch->count);
    for (const struct akin_item *item = batch->items; item < batch->items + batch->count; item++) {
        if (!item->record) {
            AKIN_TRY(refuse(upload, batch->file, item, item->problem, err));
            continue;
        }
        watch_record(upload, batch->file, item);
        flight->items[request->n_records] = item;
        request->records[request->n_records++] = item->record;
    }
    return AKIN_OK;
}

static void *send_batch(void *context) {
    struct flight *flight = context;
    flight->code = akin_client_retry(flight->client, &flight->batch.arena, "Upsert", flight->request, &flight->response,
                                     &flight->err);
    return NULL;
}

static enum akin_code launch(struct akin_upload *upload, struct flight *flight, struct akin_err *err) {
    if (flight->request->n_records)
        AKIN_TRY(akin_target_check(upload->target, err));
    if (upload->dry_run)
        upload->stored += flight->request->n_records;
    if (upload->dry_run || !flight->request->n_records)
        return AKIN_OK;
    AKIN_TRY(akin_target_publish(upload->target, err));
    flight->client = upload->target->client;
    flight->threaded = pthread_create(&flight->thread, NULL, send_batch, flight) == 0;
    if (!flight->threaded)
        send_batch(flight);
    return AKIN_OK;
}

static enum akin_code count_reply(struct akin_upload *upload, const struct flight *flight, struct akin_err *err) {
    const Akin__V1__UpsertResponse *response = flight->response;
    size_t sent = flight->request->n_records;
    upload->created += response->created;
    upload->updated += response->updated;
    upload->unchanged += response->unchanged;
    upload->stored = upload->created + upload->updated + upload->unchanged;
    upload->last_file = flight->batch.file;
    upload->last_line = flight->items[sent - 1]->line;
    /* The server has stored the records after one that it rejects, so each of these is named. */
    enum akin_code code = AKIN_OK;
    for (size_t i = 0; i < response->n_rejected && (code == AKIN_OK || !upload->skip_bad); i++) {
        const Akin__V1__Rejection *rejection = response->rejected[i];
        if (rejection->index >= sent || !rejection->error)
            return akin_fail(err, AKIN_INTERNAL, "the server rejected a record that was not sent");
        if (code != AKIN_OK)
            akin_note("%s", err->message);
        code = refuse(upload, flight->batch.file, flight->items[rejection->index], rejection->error->message, err);
    }
    return code;
}

/* Waits for the batch's reply, if it was sent, and leaves the flight zeroed. */
static enum akin_code land(struct akin_upload *upload, struct flight *flight, struct akin_err *err) {
    if (flight->threaded)
        pthread_join(flight->thread, NULL);
    enum akin_code code = flight->code;
    if (code != AKIN_OK) {
        upload->unsure = flight->request->n_records;
        *err = flight->err;
        akin_err_wrap(err, "%s, lines %zu to %zu", flight->batch.file, flight->items[0]->line,
                      flight->items[upload->unsure - 1]->line);
    } else if (flight->response) {
        code = count_reply(upload, flight, err);
    }
    if (flight->batch.count)
        akin_progress(upload->dry_run ? "Reading" : "Loading", flight->batch.fraction, "%s records",
                      akin_format_count(upload->stored).text);
    akin_arena_free(&flight->batch.arena);
    *flight = (struct flight){0};
    return code;
}

enum akin_code akin_upload_run(struct akin_upload *upload, struct akin_err *err) {
    /* One batch is sent at a time, so that of two records with one id the later wins. */
    struct flight flights[2] = {0};
    struct akin_err read_err;
    enum akin_code read = AKIN_OK;
    enum akin_code sent = AKIN_OK;
    size_t turn = 0;
    for (bool more = true; more && read == AKIN_OK && sent == AKIN_OK; turn ^= 1) {
        read = prepare(upload, &flights[turn], &read_err);
        more = flights[turn].batch.count;
        sent = land(upload, &flights[turn ^ 1], err);
        sent = sent == AKIN_OK ? launch(upload, &flights[turn], err) : sent;
    }
    enum akin_code last = land(upload, &flights[turn ^ 1], err);
    akin_progress_end();
    AKIN_TRY(sent);
    AKIN_TRY(last);
    if (read != AKIN_OK)
        *err = read_err;
    return read;
}
