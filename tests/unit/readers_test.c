#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "cli/read/encoding.h"
#include "cli/read/entries.h"
#include "cli/read/latex.h"
#include "cli/read/lists.h"
#include "cli/read/numbers.h"
#include "cli/record_json.h"
#include "lib/base/mem.h"
#include "tests/unit/unit.h"

static void people_are_split_in_each_databases_spelling(void **state) {
    (void)state;
    static const char *const cases[][2] = {
        {"Moss A.B.; Li W.", "Moss A.B.|Li W."},
        {"Moss, Ada (5897); Li, Wei (5719)", "Moss, Ada (5897)|Li, Wei (5719)"},
        {"Moss AB, O'Neil KL, Li W.", "Moss AB|O'Neil KL|Li W"},
        {"Moss A.B., Černý D.", "Moss A.B.|Černý D."},
        {"Moss A., Li W.", "Moss A.|Li W."},
        {"Moss AB.", "Moss AB"},
        {"Moss, A., Li, W.-X., & Lund, B.", "Moss, A.|Li, W.-X.|Lund, B."},
        {"Moss, Ada B; Li, Wei; ", "Moss, Ada B|Li, Wei"},
        {"A. Moss; W. Li", "A. Moss|W. Li"},
        {"A. Moss, W. Li", "A. Moss|W. Li"},
        {"Ada Moss|Wei Li", "Ada Moss|Wei Li"},
        {"Ada Moss, Wei Li and Bo Lund", "Ada Moss|Wei Li|Bo Lund"},
        {"Ada Moss, Wei Li, and Bo Lund", "Ada Moss|Wei Li|Bo Lund"},
        {"Moss, Ada and Li, Wei", "Moss, Ada|Li, Wei"},
        {"Moss, Ada, Li, Wei", "Moss, Ada|Li, Wei"},
        {"Moss, Ada", "Moss, Ada"},
        {"van der Berg, Jan Willem", "van der Berg, Jan Willem"},
        {"Dos Santos Lima, Ana B.", "Dos Santos Lima, Ana B."},
        {"Bo Lund, Jr., Ada Moss", "Bo Lund, Jr.|Ada Moss"},
        {"Ada Moss (Leeds, UK), Wei Li", "Ada Moss (Leeds, UK)|Wei Li"},
        {"Moss A, Li W, et al.", "Moss A|Li W"},
        {"Institute for Sea and Sky", "Institute for Sea and Sky"},
        {"王伟, 李娜", "王伟|李娜"},
        {"['Ada Moss', \"K. O'Neil\"]", "Ada Moss|K. O'Neil"},
        {"[{\"name\": \"Ada Moss\"}]", "Ada Moss"},
    };
    for (size_t i = 0; i < AKIN_COUNT(cases); i++) {
        struct akin_arena arena = {0};
        struct akin_strings people = akin_split_people(&arena, cases[i][0]);
        const char *joined = "";
        for (size_t j = 0; j < people.count; j++)
            joined = akin_arena_printf(&arena, "%s%s%s", joined, j ? "|" : "", people.items[j]);
        assert_string_equal(joined, cases[i][1]);
        akin_arena_free(&arena);
    }
}

static void latex_becomes_text(void **state) {
    (void)state;
    static const char *const cases[][2] = {
        {"M{\\\"u}ller M\\\"uller M\\\"{u}ller", "Müller Müller Müller"},
        {"{\\v{C}}ern\\'y, Fran\\c cois, Garc\\'{\\i}a, Erd\\H{o}s", "Černý, François, García, Erdős"},
        {"Nguy\\~{\\^e}n", "Nguyễn"},
        {"{\\O}st \\L{}ukasz Gro\\ss e", "Øst Łukasz Große"},
        {"The {{DNA}} of \\emph{E. {c}oli},\n   {\\it in vivo}", "The DNA of E. coli, in vivo"},
        {"5\\% \\& up --- 1--2, ``so''", "5% & up — 1–2, “so”"},
        {"$\\alpha$-helix, \\textalpha{} and \\LaTeX too", "α-helix, α and LaTeX too"},
        {"$O(n^{2})$ for $5 or $6", "$O(n^{2})$ for $5 or $6"},
        {"\\unknown{a}{b} {c}", "\\unknown{a}{b} c"},
        {"A.~Moss, about ~5, \\~{}x", "A. Moss, about ~5, ~x"},
        {"ends in \\", "ends in \\"},
    };
    for (size_t i = 0; i < AKIN_COUNT(cases); i++) {
        struct akin_arena arena = {0};
        assert_string_equal(akin_latex_text(&arena, akin_bytes_of(cases[i][0])), cases[i][1]);
        akin_arena_free(&arena);
    }
}

static void numbers_are_read_as_spreadsheets_write_them(void **state) {
    (void)state;
    static const struct {
        const char *text;
        char decimal;
        double value;
    } good[] = {{"1,234.5", '.', 1234.5}, {"1.234,5", ',', 1234.5}, {"1 234,5 €", ',', 1234.5}, {"-$12", '.', -12},
                {"−4.5", '.', -4.5},      {"(4.50)", '.', -4.5},    {"1.2E+03", '.', 1200},     {".5", '.', 0.5}};
    double number;
    for (size_t i = 0; i < AKIN_COUNT(good); i++) {
        assert_true(akin_number_of(good[i].text, good[i].decimal, &number));
        assert_true(number == good[i].value);
    }
    static const char *const bad[] = {"",      "-",      "12,5", "0,125", "1,2345", "1-2",
                                      "1.2.3", "(2020)", "0x10", "inf",   "1e999",  "1e"};
    for (size_t i = 0; i < AKIN_COUNT(bad); i++)
        assert_false(akin_number_of(bad[i], '.', &number));
}

static void only_western_text_is_taken_for_windows_1252(void **state) {
    (void)state;
    assert_int_equal(akin_narrow_encoding(akin_bytes_of("plain")), AKIN_NARROW_ASCII);
    static const char *const western[] = {"M\xfcller", "informa\xe7\xe3o",
                                          "\x93gr\xfcn\x94 und \x84gro\xdf\x93, sch\xf6n"};
    for (size_t i = 0; i < AKIN_COUNT(western); i++)
        assert_int_equal(akin_narrow_encoding(akin_bytes_of(western[i])), AKIN_NARROW_WESTERN);
    /* UTF-8, UTF-8 with a stray byte, Russian in Windows-1251, Polish in Windows-1250, Chinese in GBK. */
    static const char *const other[] = {"Müller", "Müller M\xfcller M\xfcller M\xfcller", "\xcc\xee\xf1\xea\xe2\xe0",
                                        "Ma\xb3opolska", "\xb1\xb1\xbe\xa9\xb4\xf3\xd1\xa7"};
    for (size_t i = 0; i < AKIN_COUNT(other); i++)
        assert_int_equal(akin_narrow_encoding(akin_bytes_of(other[i])), AKIN_NARROW_OTHER);
}

/* Each entry's line and cells, as text. */
static void read_all(struct akin_bytes content, size_t window, struct akin_buf *out) {
    int fd = memfd_create("input", MFD_CLOEXEC);
    assert_int_equal(write(fd, content.data, content.len), content.len);
    struct akin_carried carried = {0};
    struct akin_read_opts opts = {.max_entry_bytes = window};
    struct akin_entries entries;
    struct akin_entry entry;
    struct akin_err err;
    const char *path = akin_arena_printf(&carried.arena, "/proc/self/fd/%d", fd);
    assert_int_equal(akin_entries_open(&entries, path, "input", &opts, &carried, &err), AKIN_OK);
    do {
        assert_int_equal(akin_entries_next(&entries, &carried.arena, &entry, &err), AKIN_OK);
        assert_null(entry.problem);
        for (size_t i = 0; i < entry.count; i++) {
            akin_buf_printf(out, "%zu %s ", entry.line, entry.cells[i].name);
            akin_value_to_json(&entry.cells[i].value, out);
        }
    } while (entry.line);
    akin_entries_close(&entries);
    akin_arena_free(&carried.arena);
    close(fd);
}

/* Reads end within characters, between the bytes of a line ending, and at every place in a record. */
static void the_size_of_the_window_changes_nothing(void **state) {
    (void)state;
    static const char *const formats[][3] = {
        {"", "{\"id\": %d, \"title\": \"Tide é 🌊\", \"ok\": true}\r\n", ""},
        {"[", "{\"id\": %d,\r\n \"title\": \"Tide é 🌊\"},", "{\"id\": 0}]"},
        {"id,title\r\n", "%d,\"Tide é\r\n🌊\"\r\n", ""},
        {"", "@book{k%d,\r\n title = {Tide é 🌊}}\r\n", ""},
        {"", "TY  - BOOK\r\nTI  - Tide é 🌊 %d\r\nER  - \r\n", ""},
        {"", "PMID- %d\r\nTI  - Tide é\r\n      🌊\r\n\r\n", ""},
    };
    for (size_t i = 0; i < AKIN_COUNT(formats); i++) {
        struct akin_buf content = {0};
        struct akin_buf whole = {0};
        akin_buf_text(&content, formats[i][0]);
        for (int id = 1; id <= 120; id++)
            akin_buf_printf(&content, formats[i][1], id);
        akin_buf_text(&content, formats[i][2]);
        read_all(akin_buf_bytes(&content), 0, &whole);
        assert_non_null(strstr(whole.data, "120"));
        for (size_t window = 70; window < 130; window++) {
            struct akin_buf pieces = {0};
            read_all(akin_buf_bytes(&content), window, &pieces);
            assert_string_equal(pieces.data, whole.data);
            akin_buf_free(&pieces);
        }
        akin_buf_free(&content);
        akin_buf_free(&whole);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(people_are_split_in_each_databases_spelling),
        cmocka_unit_test(latex_becomes_text),
        cmocka_unit_test(numbers_are_read_as_spreadsheets_write_them),
        cmocka_unit_test(only_western_text_is_taken_for_windows_1252),
        cmocka_unit_test(the_size_of_the_window_changes_nothing),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
