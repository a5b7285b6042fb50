#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

#include "cli/backup/contents.h"
#include "lib/pb/message.h"
#include "tests/unit/unit.h"

enum { BLOCKS = 3, RECORDS_PER_BLOCK = 4 };

struct fixture {
    struct akin_arena arena;
    struct akin_err err;
    int fd;
    char *path;
    struct akin_bytes whole;
};

/* Two collections: "full" with the ids r0, r1 and so on, then "empty". */
static struct akin_bytes write_backup(struct fixture *f, size_t blocks) {
    char *bytes;
    size_t len;
    struct akin_archive archive = {.stream = open_memstream(&bytes, &len), .name = "memory"};
    assert_int_equal(akin_archive_begin(&archive, &f->err), AKIN_OK);
    for (size_t block = 0; block < blocks; block++) {
        Akin__V1__Record **records = AKIN_PB_LIST(&f->arena, record, RECORDS_PER_BLOCK);
        for (size_t i = 0; i < RECORDS_PER_BLOCK; i++)
            records[i]->id = akin_arena_printf(&f->arena, "r%zu", block * RECORDS_PER_BLOCK + i);
        assert_int_equal(akin_archive_add_records(&archive, records, RECORDS_PER_BLOCK, &f->err), AKIN_OK);
    }
    Akin__V1__Collection *settings = AKIN_PB(&f->arena, collection);
    settings->name = "full";
    assert_int_equal(akin_archive_add_settings(&archive, settings, &f->err), AKIN_OK);
    settings->name = "empty";
    assert_int_equal(akin_archive_add_settings(&archive, settings, &f->err), AKIN_OK);
    assert_int_equal(akin_archive_end(&archive, &f->err), AKIN_OK);
    fclose(archive.stream);
    assert_int_equal(archive.offset, len);
    struct akin_bytes copy = {akin_arena_copy(&f->arena, bytes, len), len};
    free(bytes);
    return copy;
}

static int set_up(void **state) {
    struct fixture *f = *state = test_calloc(1, sizeof *f);
    f->fd = memfd_create("backup", MFD_CLOEXEC);
    f->path = akin_arena_printf(&f->arena, "/proc/self/fd/%d", f->fd);
    f->whole = write_backup(f, BLOCKS);
    return 0;
}

static int tear_down(void **state) {
    struct fixture *f = *state;
    close(f->fd);
    akin_arena_free(&f->arena);
    test_free(f);
    return 0;
}

static void store(const struct fixture *f, struct akin_bytes bytes) {
    assert_int_equal(ftruncate(f->fd, 0), 0);
    assert_int_equal(pwrite(f->fd, bytes.data, bytes.len, 0), bytes.len);
}

static enum akin_code verify(struct fixture *f, struct akin_bytes bytes) {
    store(f, bytes);
    struct akin_contents contents = {0};
    enum akin_code code = akin_contents_verify(&contents, &f->arena, f->path, &f->err);
    akin_contents_close(&contents);
    return code;
}

static enum akin_code expect_ids(void *context, struct akin_arena *arena, const struct akin_archive_block *block,
                                 struct akin_err *err) {
    (void)err;
    size_t *seen = context;
    for (size_t i = 0; i < block->record_count; i++)
        assert_string_equal(block->records[i]->id, akin_arena_printf(arena, "r%zu", (*seen)++));
    return AKIN_OK;
}

static void collections_replay_in_any_order(void **state) {
    struct fixture *f = *state;
    store(f, f->whole);
    struct akin_contents contents = {0};
    assert_int_equal(akin_contents_verify(&contents, &f->arena, f->path, &f->err), AKIN_OK);
    assert_int_equal(contents.count, 2);
    assert_string_equal(contents.collections[0].settings->name, "full");
    assert_int_equal(contents.collections[0].records, BLOCKS * RECORDS_PER_BLOCK);
    assert_int_equal(contents.collections[1].records, 0);

    size_t seen = 0;
    assert_int_equal(akin_contents_replay(&contents.collections[1], expect_ids, &seen, &f->err), AKIN_OK);
    assert_int_equal(seen, 0);
    assert_int_equal(akin_contents_replay(&contents.collections[0], expect_ids, &seen, &f->err), AKIN_OK);
    assert_int_equal(seen, BLOCKS * RECORDS_PER_BLOCK);
    akin_contents_close(&contents);
}

static void every_flipped_bit_is_refused(void **state) {
    struct fixture *f = *state;
    unsigned char *bytes = akin_arena_copy(&f->arena, f->whole.data, f->whole.len);
    for (size_t bit = 0; bit < 8 * f->whole.len; bit++) {
        bytes[bit / 8] ^= 1U << bit % 8;
        assert_int_equal(verify(f, (struct akin_bytes){(char *)bytes, f->whole.len}), AKIN_DATA_LOSS);
        bytes[bit / 8] ^= 1U << bit % 8;
    }
}

static void every_other_length_is_refused(void **state) {
    struct fixture *f = *state;
    /* The arena's copy has a NUL after it, which makes the one length that is too long. */
    for (size_t len = 0; len <= f->whole.len + 1; len++)
        assert_int_equal(verify(f, (struct akin_bytes){f->whole.data, len}),
                         len == f->whole.len ? AKIN_OK : AKIN_DATA_LOSS);
}

static void a_file_rewritten_after_verifying_is_refused(void **state) {
    struct fixture *f = *state;
    store(f, f->whole);
    struct akin_contents contents = {0};
    assert_int_equal(akin_contents_verify(&contents, &f->arena, f->path, &f->err), AKIN_OK);
    store(f, write_backup(f, BLOCKS - 1));
    size_t seen = 0;
    assert_int_equal(akin_contents_replay(&contents.collections[0], expect_ids, &seen, &f->err), AKIN_DATA_LOSS);
    akin_contents_close(&contents);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_setup_teardown(collections_replay_in_any_order, set_up, tear_down),
        cmocka_unit_test_setup_teardown(every_flipped_bit_is_refused, set_up, tear_down),
        cmocka_unit_test_setup_teardown(every_other_length_is_refused, set_up, tear_down),
        cmocka_unit_test_setup_teardown(a_file_rewritten_after_verifying_is_refused, set_up, tear_down),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
