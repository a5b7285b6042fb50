#include <stdio.h>
#include <sys/mman.h>
#include <unistd.h>

#include "cli/read/import.h"
#include "cli/record_json.h"
#include "lib/pb/message.h"
#include "tests/fuzz/fuzz.h"

/* Appends each record's exported line, and returns the number of bad ones. */
static size_t load(struct akin_bytes content, const struct akin_read_opts *opts, struct akin_fields *fields,
                   struct akin_buf *lines) {
    int fd = memfd_create("input", MFD_CLOEXEC);
    FUZZ_CHECK(fd >= 0 && write(fd, content.data, content.len) == (ssize_t)content.len);
    char *path = akin_arena_printf(fields->arena, "/proc/self/fd/%d", fd);
    struct akin_import *import = akin_import_new((struct akin_strings){&path, 1}, opts, fields, true);
    size_t bad = 0;
    /* A few bytes of compressed data can hold a great many records. */
    for (bool more = true; more && lines->len + bad * 100 < 1 << 20;) {
        struct akin_batch batch = {0};
        struct akin_err err;
        bad += akin_import_next(import, &batch, &err) != AKIN_OK;
        for (const struct akin_item *item = batch.items; batch.count && item < batch.items + batch.count; item++) {
            FUZZ_CHECK(item->line > 0 && !item->record == !!item->problem);
            bad += !item->record;
            if (!item->record)
                continue;
            Akin__V1__Record *copy;
            FUZZ_CHECK(akin_pb_unpack(&batch.arena, &akin__v1__record__descriptor,
                                      akin_pb_pack(&batch.arena, item->record), &copy, &err) == AKIN_OK);
            akin_record_to_json(item->record, lines);
            akin_buf_char(lines, '\n');
        }
        more = batch.count;
        akin_arena_free(&batch.arena);
    }
    akin_import_free(import);
    close(fd);
    return bad;
}

void fuzz_reader(const char *format, const uint8_t *data, size_t size) {
    struct akin_arena arena = {0};
    struct akin_fields fields = {.arena = &arena};
    struct akin_buf exported = {0};
    struct akin_buf again = {0};
    struct akin_err err;
    /* The size picks the options, so that seeds stay ordinary files. A small window makes refills common. */
    struct akin_read_opts opts = {.format = format, .max_entry_bytes = size % 4 == 1 ? 200 : 8192};
    for (unsigned i = 0; size % 3 == 1 && i < fuzz_schema()->count; i++) {
        static const char *const types[] = {"english", "names", "simple", "tag", "number", "stored"};
        akin_fields_add(&fields, fuzz_schema()->fields[i].name, types[i], &err);
    }
    if (size % 5 == 1)
        akin_fields_add(&fields, "meta.title", "english", &err);
    load((struct akin_bytes){(const char *)data, size}, &opts, &fields, &exported);

    opts = (struct akin_read_opts){.verbatim = true, .max_entry_bytes = exported.len + 16};
    if (exported.len && exported.len < 1 << 20) {
        FUZZ_CHECK(load(akin_buf_bytes(&exported), &opts, &fields, &again) == 0);
        FUZZ_CHECK(akin_bytes_compare(akin_buf_bytes(&exported), akin_buf_bytes(&again)) == 0);
    }
    akin_buf_free(&exported);
    akin_buf_free(&again);
    akin_arena_free(&arena);
}
