#include <errno.h>
#include <string.h>

#include "cli/format.h"
#include "cli/record_json.h"
#include "cli/retry.h"
#include "cli/terminal.h"
#include "lib/base/limits.h"
#include "lib/pb/json.h"

static enum akin_code write_settings(const char *path, const Akin__V1__Collection *collection, struct akin_err *err) {
    struct akin_buf json = {0};
    akin_pb_to_json(collection, &json);
    FILE *file = fopen(path, "we");
    bool written = file && fprintf(file, "%s\n", json.data) > 0;
    written = file && fclose(file) == 0 && written;
    int cause = errno;
    akin_buf_free(&json);
    return written ? AKIN_OK : akin_fail(err, AKIN_INVALID, "cannot write %s: %s", path, strerror(cause));
}

/* Prints one page, and leaves the next one's token in `token`. */
static enum akin_code export_page(const struct akin_args *args, struct akin_arena *arena, struct akin_buf *token,
                                  uint64_t *count, struct akin_err *err) {
    Akin__V1__ExportRequest *request = AKIN_PB(arena, export_request);
    request->collection = args->operands[0];
    request->page_size = AKIN_MAX_BATCH_RECORDS;
    request->page_token = akin_arena_strdup(arena, akin_buf_string(token));
    Akin__V1__ExportResponse *response;
    if (akin_client_retry(args->client, arena, "Export", request, &response, err) != AKIN_OK)
        return akin_err_wrap(err, "the export is incomplete, after %s records", akin_format_count(*count).text);
    akin_progress_end();
    for (size_t i = 0; i < response->n_records; i++)
        akin_out_record(response->records[i]);
    *count += response->n_records;
    akin_buf_clear(token);
    akin_buf_text(token, response->next_page_token);
    return akin_out_flush(err);
}

static enum akin_code run(struct akin_args *args, struct akin_err *err) {
    AKIN_TRY(akin_connect(args, AKIN_EXISTING_FOLDER, err));
    Akin__V1__DescribeCollectionResponse *found;
    AKIN_TRY(akin_client_describe(args->client, args->arena, args->operands[0], &found, err));
    if (akin_arg_given(args, "settings"))
        AKIN_TRY(write_settings(akin_arg_text(args, "settings"), found->collection, err));

    struct akin_buf token = {0};
    uint64_t count = 0;
    uint64_t total = found->stats ? found->stats->records : 0;
    enum akin_code code;
    do {
        struct akin_arena arena = {0};
        code = export_page(args, &arena, &token, &count, err);
        akin_arena_free(&arena);
        akin_progress("Exporting", total > count ? (double)count / (double)total : 1, "%s records",
                      akin_format_count(count).text);
    } while (code == AKIN_OK && token.len);
    akin_progress_end();
    akin_buf_free(&token);
    if (code == AKIN_OK && !akin_arg_given(args, "settings"))
        akin_note("Exported %s record%s. --settings FILE also saves the field types and default weights, for load.",
                  akin_format_count(count).text, akin_plural(count));
    return code;
}

static const struct akin_flag flags[] = {
    {"settings", .type = AKIN_FLAG_PATH, .value = "FILE",
     .help = "also write the field types, default weights, clusters and seed to this file"},
    {0},
};

const struct akin_command akin_export_command = {
    .name = "export",
    .section = AKIN_SECTION_DATA,
    .summary = "print every record as JSON Lines",
    .operands = "COLLECTION",
    .min_operands = 1,
    .max_operands = 1,
    .description = "Prints each record as one flat JSON object a line, which 'akin load' reads back. Given the file "
                   "that --settings writes, 'akin load' makes the very same collection; without it, it infers the "
                   "field types again.",
    .examples = "akin export papers --data db > papers.jsonl\n"
                "akin export papers --settings papers.settings.json > papers.jsonl\n"
                "akin load copy papers.jsonl --settings papers.settings.json",
    .flags = flags,
    .shared = akin_client_flags,
    .run = run,
};
