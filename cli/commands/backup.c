#include <string.h>
#include <unistd.h>

#include "cli/backup/archive.h"
#include "cli/backup/draft.h"
#include "cli/backup/staging.h"
#include "cli/format.h"
#include "cli/retry.h"
#include "cli/terminal.h"
#include "lib/base/limits.h"
#include "lib/base/mem.h"
#include "lib/pb/message.h"

struct backup {
    const struct akin_client *client;
    struct akin_arena *arena;
    struct akin_archive archive;
    struct akin_strings names;
    uint64_t records;
};

static bool chosen(const struct backup *backup, const char *name) {
    for (size_t i = 0; i < backup->names.count; i++)
        if (strcmp(backup->names.items[i], name) == 0)
            return true;
    return false;
}

/* Checks every name before the first record is read, so that a misspelt one fails at once. */
static enum akin_code choose_named(struct backup *backup, char **names, size_t count, struct akin_err *err) {
    backup->names.items = AKIN_NEW(backup->arena, char *, count);
    for (size_t i = 0; i < count; i++) {
        AKIN_TRY(akin_client_describe(backup->client, backup->arena, names[i], NULL, err));
        if (!chosen(backup, names[i]))
            backup->names.items[backup->names.count++] = names[i];
    }
    return AKIN_OK;
}

static enum akin_code choose_all(struct backup *backup, struct akin_err *err) {
    Akin__V1__ListCollectionsResponse *list;
    AKIN_TRY(akin_client_call(backup->client, backup->arena, "ListCollections",
                              AKIN_PB(backup->arena, list_collections_request), &list, err));
    backup->names.items = AKIN_NEW(backup->arena, char *, list->n_collections);
    for (size_t i = 0; i < list->n_collections; i++) {
        char *name = list->collections[i]->name;
        if (akin_staging_is_temporary(name))
            akin_note("Leaving out %s, an unfinished restore.", name);
        else
            backup->names.items[backup->names.count++] = name;
    }
    /* An empty backup of the wrong server could overwrite a good one. */
    return backup->names.count ? AKIN_OK : akin_fail(err, AKIN_NOT_FOUND, "there is no collection to back up");
}

/* Copies one page, and moves the request on to the next. */
static enum akin_code copy_page(struct backup *backup, Akin__V1__ExportRequest *request, uint64_t *copied,
                                struct akin_err *err) {
    struct akin_arena arena = {0};
    Akin__V1__ExportResponse *page;
    enum akin_code code = akin_client_retry(backup->client, &arena, "Export", request, &page, err);
    if (code == AKIN_OK) {
        *copied += page->n_records;
        request->page_token = akin_arena_strdup(backup->arena, page->next_page_token);
        code = akin_archive_add_records(&backup->archive, page->records, page->n_records, err);
    }
    akin_arena_free(&arena);
    return code;
}

/* A collection's fields are only ever appended to. */
static bool grew_from(const Akin__V1__Collection *after, const Akin__V1__Collection *before) {
    for (size_t i = 0; i < before->n_fields; i++)
        if (i >= after->n_fields || strcmp(after->fields[i]->name, before->fields[i]->name) != 0 ||
            strcmp(after->fields[i]->type, before->fields[i]->type) != 0)
            return false;
    return true;
}

static enum akin_code copy_collection(struct backup *backup, char *name, struct akin_err *err) {
    Akin__V1__DescribeCollectionResponse *before, *after;
    AKIN_TRY(akin_client_describe(backup->client, backup->arena, name, &before, err));
    Akin__V1__ExportRequest *request = AKIN_PB(backup->arena, export_request);
    request->collection = name;
    request->page_size = AKIN_MAX_BATCH_RECORDS;
    uint64_t copied = 0;
    do {
        AKIN_TRY(copy_page(backup, request, &copied, err));
        akin_progress("Backing up", (double)copied / (double)AKIN_MAX(before->stats->records, copied + 1),
                      "%s: %s records", name, akin_format_count(copied).text);
    } while (request->page_token[0]);
    backup->records += copied;

    AKIN_TRY(akin_client_describe(backup->client, backup->arena, name, &after, err));
    if (!grew_from(after->collection, before->collection))
        return akin_fail(err, AKIN_ABORTED, "%s was replaced by another collection during the backup", name);
    return akin_archive_add_settings(&backup->archive, after->collection, err);
}

static enum akin_code write_backup(struct backup *backup, struct akin_args *args, struct akin_err *err) {
    AKIN_TRY(akin_connect(args, AKIN_EXISTING_FOLDER, err));
    backup->client = args->client;
    size_t named = args->operand_count - 1;
    AKIN_TRY(named ? choose_named(backup, args->operands, named, err) : choose_all(backup, err));
    AKIN_TRY(akin_archive_begin(&backup->archive, err));
    for (size_t i = 0; i < backup->names.count; i++)
        AKIN_TRY(copy_collection(backup, backup->names.items[i], err));
    return akin_archive_end(&backup->archive, err);
}

static enum akin_code to_stdout(struct backup *backup, struct akin_args *args, struct akin_err *err) {
    if (isatty(STDOUT_FILENO))
        return akin_usage(args, err, "a backup is not text; name a file, or redirect the output");
    backup->archive = (struct akin_archive){.stream = stdout, .name = "standard output"};
    return write_backup(backup, args, err);
}

static enum akin_code to_file(struct backup *backup, struct akin_args *args, const char *path, struct akin_err *err) {
    struct akin_draft draft;
    AKIN_TRY(akin_draft_open(&draft, path, akin_arg_switch(args, "overwrite"), err));
    backup->archive = (struct akin_archive){.stream = draft.stream, .name = path};
    enum akin_code code = write_backup(backup, args, err);
    if (code == AKIN_OK)
        code = akin_draft_publish(&draft, err);
    akin_draft_close(&draft);
    return code;
}

static enum akin_code run(struct akin_args *args, struct akin_err *err) {
    if (args->operand_count == 0 || !args->operands[args->operand_count - 1][0])
        return akin_usage(args, err, "FILE is missing");
    const char *path = args->operands[args->operand_count - 1];
    struct backup backup = {.arena = args->arena};
    AKIN_TRY(strcmp(path, "-") == 0 ? to_stdout(&backup, args, err) : to_file(&backup, args, path, err));
    akin_note("Backed up %s record%s of %s to %s (%s).", akin_format_count(backup.records).text,
              akin_plural(backup.records),
              backup.names.count == 1 ? backup.names.items[0]
                                      : akin_arena_printf(args->arena, "%zu collections", backup.names.count),
              backup.archive.name, akin_format_size(backup.archive.offset).text);
    return AKIN_OK;
}

const struct akin_command akin_backup_command = {
    .name = "backup",
    .section = AKIN_SECTION_DATA,
    .summary = "write collections to a backup file",
    .operands = "[COLLECTION...] FILE",
    .max_operands = AKIN_MANY,
    .description = "Writes the settings and records of the named collections, or of all, to one compressed and "
                   "checksummed file on this machine. The file gets its name only once it is whole and on disk. "
                   "A FILE of - is standard output.\n\n"
                   "Searches and writes go on meanwhile. The backup has every write that was acknowledged before it "
                   "began, and may have some of those made while it ran.",
    .examples = "akin backup all.akin\n"
                "akin backup papers papers.akin --data db",
    .flags = (const struct akin_flag[]){{"overwrite", .help = "replace FILE if it exists"}, {0}},
    .shared = akin_client_flags,
    .run = run,
};
