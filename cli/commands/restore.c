#include <inttypes.h>
#include <string.h>
#include <time.h>

#include "cli/backup/contents.h"
#include "cli/backup/staging.h"
#include "cli/format.h"
#include "cli/retry.h"
#include "cli/table.h"
#include "lib/base/mem.h"
#include "lib/pb/message.h"

/* One collection on its way from the file to the server. */
struct job {
    const struct akin_client *client;
    const struct akin_saved_collection *saved;
    char *name;
    char *temporary; /* NULL before it is created and once it is published */
    uint64_t loaded;
};

struct jobs {
    struct job *items;
    size_t count;
};

static enum akin_code not_in_backup(struct akin_args *args, const struct akin_contents *contents, const char *name,
                                    struct akin_err *err) {
    struct akin_buf names = {0};
    for (size_t i = 0; i < contents->count; i++)
        akin_buf_printf(&names, "%s%s", i ? ", " : "", contents->collections[i].settings->name);
    akin_fail(err, AKIN_NOT_FOUND, "%s has no collection \"%.200s\"; it has %.400s%s", contents->archive.name, name,
              akin_buf_string(&names), akin_arg_given(args, "as") ? "" : ". To restore under a new name, use --as");
    akin_buf_free(&names);
    return err->code;
}

/* The collections named, or all, in the order of the file. */
static enum akin_code choose(struct akin_args *args, const struct akin_contents *contents, struct jobs *jobs,
                             struct akin_err *err) {
    size_t named = args->operand_count - 1;
    bool *wanted = AKIN_NEW(args->arena, bool, contents->count);
    for (size_t i = 0; i < named; i++) {
        size_t at = 0;
        while (at < contents->count && strcmp(contents->collections[at].settings->name, args->operands[i]) != 0)
            at++;
        if (at == contents->count)
            return not_in_backup(args, contents, args->operands[i], err);
        wanted[at] = true;
    }
    char *as = akin_arg_text(args, "as");
    jobs->items = AKIN_NEW(args->arena, struct job, contents->count);
    for (size_t i = 0; i < contents->count; i++) {
        const struct akin_saved_collection *saved = &contents->collections[i];
        if (wanted[i] || named == 0)
            jobs->items[jobs->count++] = (struct job){.saved = saved, .name = as ? as : saved->settings->name};
    }
    if (as && jobs->count > 1)
        return akin_usage(args, err, "--as renames one collection, not %zu; name that one before FILE", jobs->count);
    return AKIN_OK;
}

static void print_contents(struct akin_arena *arena, const struct akin_archive *archive, struct jobs jobs) {
    const struct akin_column columns[] = {
        {.title = "collection"}, {"fields", .right = true}, {"records", .right = true}};
    struct akin_table *table = akin_table_new(arena, columns, AKIN_COUNT(columns));
    for (const struct job *job = jobs.items; job < jobs.items + jobs.count; job++) {
        akin_table_cell(table, "%s", job->saved->settings->name);
        akin_table_cell(table, "%zu", job->saved->settings->n_fields);
        akin_table_cell(table, "%s", akin_format_count(job->saved->records).text);
    }
    akin_table_print(table);

    char date[32] = "at an unknown time";
    struct tm utc;
    if (gmtime_r(&(time_t){(time_t)archive->taken}, &utc))
        strftime(date, sizeof date, "%F %T UTC", &utc);
    akin_note("%s is whole: %s, taken %s.", archive->name, akin_format_size(archive->offset).text, date);
}

/* The rename at the end would refuse too, but only after all the work. */
static enum akin_code check_name(const struct job *job, struct akin_arena *arena, bool replace, struct akin_err *err) {
    enum akin_code code = akin_client_describe(job->client, arena, job->name, NULL, err);
    if (code == AKIN_OK && !replace)
        return akin_fail(err, AKIN_EXISTS, "collection %s exists; give --replace, or --as and another name", job->name);
    return code == AKIN_NOT_FOUND ? AKIN_OK : code;
}

static enum akin_code upsert(void *context, struct akin_arena *arena, const struct akin_archive_block *block,
                             struct akin_err *err) {
    struct job *job = context;
    Akin__V1__UpsertRequest *request = AKIN_PB(arena, upsert_request);
    request->collection = job->temporary;
    request->records = block->records;
    request->n_records = block->record_count;
    Akin__V1__UpsertResponse *response;
    AKIN_TRY(akin_client_retry(job->client, arena, "Upsert", request, &response, err));
    if (response->n_rejected > 0) {
        const Akin__V1__Rejection *first = response->rejected[0];
        return akin_fail(err, AKIN_INVALID, "record %" PRIu64 " was refused: %s", job->loaded + first->index + 1,
                         first->error->message);
    }
    job->loaded += block->record_count;
    akin_progress("Restoring", (double)job->loaded / (double)job->saved->records, "%s: %s records", job->name,
                  akin_format_count(job->loaded).text);
    return AKIN_OK;
}

/* Loads and builds the collection under its temporary name. */
static enum akin_code stage(struct job *job, struct akin_arena *arena, struct akin_err *err) {
    Akin__V1__Collection settings = *job->saved->settings;
    settings.name = job->name;
    AKIN_TRY(akin_staging_create(job->client, arena, &settings, &job->temporary, err));
    AKIN_TRY(akin_contents_replay(job->saved, upsert, job, err));
    if (job->saved->records == 0)
        return AKIN_OK;

    Akin__V1__RebuildRequest *request = AKIN_PB(arena, rebuild_request);
    request->collection = job->temporary;
    Akin__V1__RebuildResponse *response;
    AKIN_TRY(akin_client_rebuild(job->client, arena, request, &response, err));
    if (response->stats->records != job->saved->records)
        return akin_fail(err, AKIN_DATA_LOSS, "the backup has %" PRIu64 " records, but %" PRIu64 " were stored",
                         job->saved->records, response->stats->records);
    return AKIN_OK;
}

/* No collection takes its name before all are built, so that the usual failures leave none behind. */
static enum akin_code restore(struct akin_args *args, struct jobs jobs, struct akin_err *err) {
    AKIN_TRY(akin_connect(args, AKIN_CREATE_FOLDER, err));
    bool replace = akin_arg_switch(args, "replace");
    struct job *end = jobs.items + jobs.count;
    for (struct job *job = jobs.items; job < end; job++) {
        job->client = args->client;
        AKIN_TRY(check_name(job, args->arena, replace, err));
    }
    for (struct job *job = jobs.items; job < end; job++)
        if (stage(job, args->arena, err) != AKIN_OK)
            return akin_err_wrap(err, "nothing was restored: %s", job->name);
    for (struct job *job = jobs.items; job < end; job++) {
        if (akin_staging_publish(job->client, job->temporary, job->name, replace, err) != AKIN_OK)
            return akin_err_wrap(err, "%s was not restored", job->name);
        job->temporary = NULL;
        akin_note("Restored %s record%s to %s.", akin_format_count(job->loaded).text, akin_plural(job->loaded),
                  job->name);
    }
    return AKIN_OK;
}

static enum akin_code run(struct akin_args *args, struct akin_err *err) {
    if (args->operand_count == 0)
        return akin_usage(args, err, "FILE is missing");
    struct akin_contents contents = {0};
    struct jobs jobs = {0};
    enum akin_code code = akin_contents_verify(&contents, args->arena, args->operands[args->operand_count - 1], err);
    if (code == AKIN_OK)
        code = choose(args, &contents, &jobs, err);
    if (code == AKIN_OK && akin_arg_switch(args, "verify-only"))
        print_contents(args->arena, &contents.archive, jobs);
    else if (code == AKIN_OK)
        code = restore(args, jobs, err);

    for (size_t i = 0; i < jobs.count; i++)
        if (jobs.items[i].temporary)
            akin_staging_discard(args->client, jobs.items[i].temporary);
    akin_contents_close(&contents);
    return code;
}

const struct akin_command akin_restore_command = {
    .name = "restore",
    .section = AKIN_SECTION_DATA,
    .summary = "bring collections back from a backup file",
    .operands = "[COLLECTION...] FILE",
    .max_operands = AKIN_MANY,
    .description = "Restores the named collections of a backup, or all, onto any number of shards. A FILE of - is "
                   "standard input.\n\n"
                   "The whole file is verified before anything changes. Each collection is then loaded and built "
                   "under a temporary name, and takes its own only when all are ready. After an interruption, run "
                   "the command again: it removes what the earlier attempt left.",
    .examples = "akin restore all.akin --verify-only\n"
                "akin restore all.akin --data new-db --shards 4\n"
                "akin restore papers all.akin --as papers-of-monday",
    .flags =
        (const struct akin_flag[]){
            {"as", .type = AKIN_FLAG_TEXT, .value = "NAME", .help = "restore one collection under this name"},
            {"replace", .help = "replace a collection of the same name, once the restored one is ready"},
            {"verify-only", .help = "check the file and list what it holds; needs no server"},
            {0},
        },
    .shared = akin_client_flags,
    .run = run,
};
