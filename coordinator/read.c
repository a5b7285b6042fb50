/* Get and Export. */
#include "coordinator/catalog.h"
#include "coordinator/checks.h"
#include "coordinator/fanout.h"
#include "coordinator/fetch.h"
#include "coordinator/handlers.h"
#include "coordinator/token.h"
#include "lib/base/mem.h"
#include "lib/pb/message.h"

enum { DEFAULT_PAGE_RECORDS = 1000, PAGE_BYTES = 2 << 20 };

#define GET_ADVICE "ask for fewer ids at a time"

struct gathering {
    struct akin_call *call;
    Akin__V1__Record **records;
    size_t bytes;
};

static enum akin_code keep_record(void *context, size_t position, const Akin__V1__Record *record,
                                  struct akin_arena *scratch) {
    (void)scratch;
    struct gathering *gathering = context;
    gathering->bytes += protobuf_c_message_get_packed_size(&record->base);
    gathering->records[position] = akin_pb_clone(gathering->call->arena, record);
    return akin_check_reply(gathering->bytes, GET_ADVICE, gathering->call->err);
}

static enum akin_code get(struct akin_task *task, const void *in, void *out) {
    const Akin__V1__GetRequest *request = in;
    Akin__V1__GetResponse *response = out;
    struct akin_call *call = task->call;
    struct gathering gathering = {call, AKIN_NEW(call->arena, Akin__V1__Record *, request->n_ids), 0};
    AKIN_TRY(akin_fetch_records(task, request->ids, request->n_ids, keep_record, &gathering));
    response->records = gathering.records;
    response->missing = AKIN_NEW(call->arena, char *, request->n_ids);
    for (size_t i = 0; i < request->n_ids; i++) {
        if (gathering.records[i])
            response->records[response->n_records++] = gathering.records[i];
        else
            response->missing[response->n_missing++] = request->ids[i];
    }
    return akin_check_reply(protobuf_c_message_get_packed_size(out), GET_ADVICE, call->err);
}

enum akin_code akin_on_get(void *self, struct akin_call *call, const void *in, void *out) {
    const Akin__V1__GetRequest *request = in;
    AKIN_TRY(akin_check_ids("ids", request->ids, request->n_ids, AKIN_MAX_BATCH_RECORDS, call->err));
    return akin_task_run(self, call, request->collection, get, in, out);
}

/* An export goes by slot and then by id, so its position means the same under any slot map. */
static enum akin_code resume(const struct akin_task *task, const char *token, Akin__V1__ShardServiceScanRequest *scan) {
    struct akin_call *call = task->call;
    struct akin_reader reader = {0};
    AKIN_TRY(akin_token_open(AKIN_EXPORT_TOKEN, token, call->arena, &reader.rest, call->err));
    uint64_t uid = akin_read_varint(&reader), slot = akin_read_varint(&reader);
    if (reader.failed || slot >= AKIN_SLOTS || reader.rest.len > AKIN_MAX_ID_BYTES)
        return akin_token_invalid(call->err);
    if (uid != task->collection->uid)
        return akin_fail(call->err, AKIN_INVALID, "page_token belongs to another collection, or to one since dropped");
    scan->slot = (uint32_t)slot;
    scan->after_id = akin_arena_copy(call->arena, reader.rest.data, reader.rest.len);
    return AKIN_OK;
}

static char *position_token(const struct akin_task *task, const Akin__V1__ShardServiceScanRequest *scan) {
    struct akin_buf position = {0};
    akin_buf_varint(&position, task->collection->uid);
    akin_buf_varint(&position, scan->slot);
    akin_buf_text(&position, scan->after_id);
    char *token = akin_token_make(AKIN_EXPORT_TOKEN, akin_buf_bytes(&position), task->call->arena);
    akin_buf_free(&position);
    return token;
}

/* Reads on through the run of slots that one group owns, and moves the scan past what it read. */
static enum akin_code scan_run(const struct akin_task *task, Akin__V1__ShardServiceScanRequest *scan,
                               Akin__V1__ExportResponse *response) {
    const uint32_t *owners = task->catalog->doc->slot_owners;
    for (scan->end_slot = scan->slot; scan->end_slot < AKIN_SLOTS && owners[scan->end_slot] == owners[scan->slot];)
        scan->end_slot++;
    struct akin_ask ask = {.group = owners[scan->slot], .request = scan};
    AKIN_TRY(akin_ask_shards(task, "Scan", AKIN_ANY_REPLICA, &ask, 1));
    const Akin__V1__ShardServiceScanResponse *page = ask.response;
    if (page->n_records > scan->max_records || (page->more && page->n_records == 0))
        return akin_fail(task->call->err, AKIN_INTERNAL, "%s miscounted its reply", akin_ask_name(task, &ask));
    for (size_t i = 0; i < page->n_records; i++) {
        struct akin_bytes record = akin_pb_bytes(page->records[i]->record);
        AKIN_TRY(akin_pb_unpack(task->call->arena, &akin__v1__record__descriptor, record,
                                &response->records[response->n_records++], task->call->err));
        scan->max_records--;
        scan->max_bytes -= (uint32_t)AKIN_MIN(record.len, scan->max_bytes);
    }
    scan->after_id = page->more ? page->records[page->n_records - 1]->id : "";
    scan->slot = page->more ? akin_slot_of(akin_bytes_of(scan->after_id)) : scan->end_slot;
    return AKIN_OK;
}

static enum akin_code export_page(struct akin_task *task, const void *in, void *out) {
    const Akin__V1__ExportRequest *request = in;
    Akin__V1__ExportResponse *response = out;
    Akin__V1__ShardServiceScanRequest *scan = AKIN_PB(task->call->arena, shard_service_scan_request);
    scan->max_records = request->page_size ? request->page_size : DEFAULT_PAGE_RECORDS;
    scan->max_bytes = PAGE_BYTES;
    if (*request->page_token)
        AKIN_TRY(resume(task, request->page_token, scan));
    response->records = AKIN_NEW(task->call->arena, Akin__V1__Record *, scan->max_records);
    while (scan->slot < AKIN_SLOTS && scan->max_records && scan->max_bytes)
        AKIN_TRY(scan_run(task, scan, response));
    if (scan->slot < AKIN_SLOTS)
        response->next_page_token = position_token(task, scan);
    return AKIN_OK;
}

enum akin_code akin_on_export(void *self, struct akin_call *call, const void *in, void *out) {
    const Akin__V1__ExportRequest *request = in;
    AKIN_TRY(akin_check_limit("page_size", request->page_size, NULL, AKIN_MAX_BATCH_RECORDS, call->err));
    return akin_task_run(self, call, request->collection, export_page, in, out);
}
