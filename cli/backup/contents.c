#include "cli/backup/contents.h"

#include <errno.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "cli/format.h"
#include "cli/terminal.h"
#include "lib/base/mem.h"
#include "lib/pb/message.h"

static FILE *open_nameless(struct akin_arena *arena, const char *folder) {
    char *path = akin_arena_printf(arena, "%s/akin-restore-XXXXXX", folder);
    int fd = mkstemp(path);
    if (fd < 0)
        return NULL;
    unlink(path);
    return fdopen(fd, "w+b");
}

/* Replaces a stream that can be read only once by a copy. */
static enum akin_code spool(struct akin_archive *archive, struct akin_arena *arena, struct akin_err *err) {
    const char *folder = getenv("TMPDIR");
    if (!folder || !*folder)
        folder = "/tmp";
    FILE *source = archive->stream, *copy = archive->stream = open_nameless(arena, folder);
    char chunk[1 << 16];
    bool written = copy != NULL;
    for (size_t len; written && (len = fread(chunk, 1, sizeof chunk, source)) > 0;)
        written = fwrite(chunk, 1, len, copy) == len;

    enum akin_code code = AKIN_OK;
    if (ferror(source))
        code = akin_fail(err, AKIN_INTERNAL, "cannot read %s: %s", archive->name, strerror(errno));
    else if (!written || fseeko(copy, 0, SEEK_SET) != 0)
        code = akin_fail(err, AKIN_INTERNAL, "cannot copy %s to %s: %s; set TMPDIR to another folder", archive->name,
                         folder, strerror(errno));
    fclose(source);
    return code;
}

static enum akin_code open_file(struct akin_archive *archive, struct akin_arena *arena, const char *path,
                                uint64_t *size, struct akin_err *err) {
    bool piped = strcmp(path, "-") == 0;
    archive->name = piped ? "standard input" : path;
    archive->stream = piped ? fdopen(dup(STDIN_FILENO), "rb") : fopen(path, "rbe");
    struct stat status;
    if (!archive->stream || fstat(fileno(archive->stream), &status) != 0)
        return akin_fail(err, AKIN_NOT_FOUND, "cannot open %s: %s", archive->name, strerror(errno));
    if (S_ISDIR(status.st_mode) || S_ISCHR(status.st_mode))
        return akin_fail(err, AKIN_INVALID, "%s is a %s, not a backup file", archive->name,
                         S_ISDIR(status.st_mode) ? "folder" : "terminal or device");
    *size = (uint64_t)status.st_size;
    return ftello(archive->stream) == 0 ? AKIN_OK : spool(archive, arena, err);
}

static enum akin_code add_collection(struct akin_contents *contents, struct akin_saved_collection saved,
                                     struct akin_err *err) {
    for (size_t i = 0; i < contents->count; i++)
        if (strcmp(contents->collections[i].settings->name, saved.settings->name) == 0)
            return akin_fail(err, AKIN_DATA_LOSS, "%s is damaged: it holds %s twice", contents->archive.name,
                             saved.settings->name);
    contents->collections = akin_realloc(contents->collections, contents->count + 1, sizeof saved);
    contents->collections[contents->count++] = saved;
    return AKIN_OK;
}

enum akin_code akin_contents_verify(struct akin_contents *contents, struct akin_arena *arena, const char *path,
                                    struct akin_err *err) {
    struct akin_archive *archive = &contents->archive;
    uint64_t size = 0;
    AKIN_TRY(open_file(archive, arena, path, &size, err));
    AKIN_TRY(akin_archive_open(archive, err));

    struct akin_saved_collection saved = {.start = *archive};
    struct akin_archive_block block = {0};
    while (!block.end) {
        struct akin_arena scratch = {0};
        enum akin_code code = akin_archive_next(archive, &scratch, &block, err);
        if (code == AKIN_OK && block.settings) {
            saved.settings = akin_pb_clone(arena, block.settings);
            saved.checksum = archive->checksum;
            code = add_collection(contents, saved, err);
            saved = (struct akin_saved_collection){.start = *archive};
        }
        akin_arena_free(&scratch);
        AKIN_TRY(code);
        saved.records += block.record_count;
        akin_progress("Verifying", size ? (double)archive->offset / (double)size : -1, "%s",
                      akin_format_size(archive->offset).text);
    }
    akin_progress_end();
    if (saved.records > 0 || contents->count == 0)
        return akin_fail(err, AKIN_DATA_LOSS, "%s is damaged: a collection's settings are missing", archive->name);
    return AKIN_OK;
}

enum akin_code akin_contents_replay(const struct akin_saved_collection *saved, akin_records_fn take, void *context,
                                    struct akin_err *err) {
    struct akin_archive archive = saved->start;
    if (fseeko(archive.stream, (off_t)archive.offset, SEEK_SET) != 0)
        return akin_fail(err, AKIN_INTERNAL, "cannot read %s: %s", archive.name, strerror(errno));
    struct akin_archive_block block = {0};
    while (!block.settings && !block.end) {
        struct akin_arena arena = {0};
        enum akin_code code = akin_archive_next(&archive, &arena, &block, err);
        if (code == AKIN_OK && block.record_count > 0)
            code = take(context, &arena, &block, err);
        akin_arena_free(&arena);
        AKIN_TRY(code);
    }
    if (archive.checksum != saved->checksum)
        return akin_fail(err, AKIN_DATA_LOSS, "%s changed during the restore", archive.name);
    return AKIN_OK;
}

void akin_contents_close(struct akin_contents *contents) {
    if (contents->archive.stream)
        fclose(contents->archive.stream);
    free(contents->collections);
}
