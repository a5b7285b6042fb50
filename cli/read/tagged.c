/* Formats with one tagged value a line: RIS, PubMed's MEDLINE, Web of Science's plain text and EndNote's own. */
#include <ctype.h>
#include <string.h>

#include "cli/read/syntax.h"
#include "cli/read/tags.h"
#include "cli/read/vocabulary.h"
#include "lib/base/mem.h"

enum { TAG_BYTES = 5, SHOWN_BYTES = 60 };

struct dialect {
    const char *description;
    const char *first, *last; /* the tags that open and close a record; without `last`, the next `first` does */
    const char *around;       /* tags that stand outside the records */
    const struct akin_tag *tags;
    /* The start of the line's value, with *tag set; NULL if the line has no tag. */
    const char *(*split)(const char *line, struct akin_bytes *tag);
};

static bool is_tag_letter(char c) {
    return isupper((unsigned char)c) || isdigit((unsigned char)c);
}

static bool ends_tag(char c) {
    return c == ' ' || c == '\t' || c == '\n' || !c;
}

/* "TY  - JOUR" */
static const char *split_ris(const char *line, struct akin_bytes *tag) {
    *tag = (struct akin_bytes){line, 2};
    return isalpha((unsigned char)line[0]) && isalnum((unsigned char)line[1]) && strncmp(line + 2, "  -", 3) == 0
               ? line + 5
               : NULL;
}

/* "TY - JOUR", as left by anything that squeezes spaces. */
static const char *split_squeezed_ris(const char *line, struct akin_bytes *tag) {
    *tag = (struct akin_bytes){line, 2};
    bool squeezed = isupper((unsigned char)line[0]) && is_tag_letter(line[1]) && (line[2] == ' ' || line[2] == '\t') &&
                    line[3] == '-' && ends_tag(line[4]);
    return squeezed ? line + 4 : split_ris(line, tag);
}

/* "PMID- 1" and "TI  - Title" */
static const char *split_medline(const char *line, struct akin_bytes *tag) {
    size_t len = 0;
    while (len < 4 && isupper((unsigned char)line[len]))
        len++;
    *tag = (struct akin_bytes){line, len};
    return len >= 2 && len + strspn(line + len, " ") == 4 && line[4] == '-' ? line + 5 : NULL;
}

/* "PT J" */
static const char *split_wos(const char *line, struct akin_bytes *tag) {
    *tag = (struct akin_bytes){line, 2};
    return isupper((unsigned char)line[0]) && is_tag_letter(line[1]) && line[2] != '\t' && ends_tag(line[2]) ? line + 2
                                                                                                             : NULL;
}

/* "%0 Book" */
static const char *split_endnote(const char *line, struct akin_bytes *tag) {
    *tag = (struct akin_bytes){line + (*line == '%'), 1};
    return line[0] == '%' && isgraph((unsigned char)line[1]) && ends_tag(line[2]) ? line + 2 : NULL;
}

static const struct dialect dialects[] = {
    {"MEDLINE", "PMID", NULL, "", akin_medline_tags, split_medline},
    {"RIS", "TY", "ER", "", akin_ris_tags, split_ris},
    {"RIS", "TY", "ER", "", akin_ris_tags, split_squeezed_ris},
    {"Web of Science plain text", "PT", "ER", "FN VR EF", akin_wos_tags, split_wos},
    {"EndNote tagged text", "0", NULL, "", akin_endnote_tags, split_endnote},
};

struct line {
    const char *start, *end;
    char tag[TAG_BYTES]; /* in capitals; empty if it has none */
    struct akin_bytes value;
};

static struct line read_line(const struct dialect *dialect, const char *at, const char *end) {
    at += strncmp(at, "\xef\xbb\xbf", 3) == 0 && end - at >= 3 ? 3 : 0;
    struct line line = {.start = at, .end = akin_line_end(at, end)};
    struct akin_bytes tag;
    const char *value = dialect->split(at, &tag);
    bool tagged = value && value <= line.end;
    for (size_t i = 0; tagged && i < tag.len; i++)
        line.tag[i] = (char)toupper((unsigned char)tag.data[i]);
    line.value = akin_trim(akin_between(tagged ? value : at, line.end));
    return line;
}

/* A file is in a dialect if, among its first lines, a record's first tag is followed by another tag. */
static const struct dialect *find_dialect(struct akin_bytes head) {
    enum { LINES_LOOKED_AT = 30 };
    const char *end = head.data + head.len;
    const char *at = head.data;
    for (size_t i = 0; i < LINES_LOOKED_AT && at < end; i++, at = akin_line_next(at, end)) {
        for (const struct dialect *dialect = dialects; dialect < dialects + AKIN_COUNT(dialects); dialect++) {
            if (strcmp(read_line(dialect, at, end).tag, dialect->first) != 0)
                continue;
            const char *next = akin_skip_blank(akin_line_end(at, end));
            if (next >= end ? dialect->split == split_ris : *read_line(dialect, next, end).tag != '\0')
                return dialect;
        }
    }
    return NULL;
}

static bool tagged_matches(struct akin_bytes head) {
    return find_dialect(head);
}

struct tagged_file {
    const struct dialect *dialect;
    bool noted_stray;
};

static enum akin_code tagged_open(struct akin_scan *scan, void **state, struct akin_err *err) {
    (void)err;
    struct tagged_file *file = *state = AKIN_NEW(&scan->lasting, struct tagged_file, 1);
    file->dialect = find_dialect(akin_between(scan->at, scan->window.end));
    file->dialect = file->dialect ? file->dialect : &dialects[1];
    scan->description = file->dialect->description;
    return AKIN_OK;
}

/* Moves to the first line that belongs to a record. */
static void find_record(struct akin_scan *scan, struct tagged_file *file) {
    const char *end = scan->window.end;
    for (; scan->at < end; scan->at = akin_line_next(scan->at, end)) {
        struct line line = read_line(file->dialect, scan->at, end);
        bool closing = file->dialect->last && strcmp(line.tag, file->dialect->last) == 0;
        if (*line.tag && !closing && !akin_word_rank(file->dialect->around, line.tag))
            return;
        if (!*line.tag && line.value.len && !file->noted_stray) {
            akin_read_note(scan->opts, "%s:%zu: text outside the records is left out, such as \"%.*s\"", scan->name,
                           akin_window_line(&scan->window, line.start), (int)AKIN_MIN(line.value.len, SHOWN_BYTES),
                           line.value.data);
            file->noted_stray = true;
        }
    }
}

/* Adds the text gathered in scan->scratch. */
static void add_value(struct akin_scan *scan, const struct akin_tag *tag) {
    char *text = akin_arena_strdup(scan->arena, akin_buf_string(&scan->scratch));
    akin_buf_clear(&scan->scratch);
    if (!*text || !tag->name)
        return;
    /* RIS pads a date to four parts: 2024///. */
    if (strcmp(tag->name, "year") == 0 || strcmp(tag->name, "date") == 0)
        for (size_t len = strlen(text); len && text[len - 1] == '/'; len--)
            text[len - 1] = '\0';
    /* EndNote's ID is a row number, which other libraries repeat; anything else there is a citation key. */
    bool key = strcmp(tag->name, "reference_id") == 0 && text[strspn(text, "0123456789")];
    akin_scan_item(scan, key ? "citation_key" : tag->name, text, tag->form != AKIN_TAG_TEXT);
    char *mark = strcmp(tag->name, "article_ids") == 0 ? strstr(text, " [doi]") : NULL;
    if (mark)
        akin_scan_item(scan, "doi", akin_arena_copy(scan->arena, text, (size_t)(mark - text)), false);
}

static struct akin_tag tag_of(struct akin_scan *scan, const struct dialect *dialect, const char *letters) {
    const struct akin_tag *known = akin_tag_find(dialect->tags, letters);
    if (known)
        return *known;
    char *name = akin_name_key(scan->arena, letters);
    if (strlen(name) < 2)
        name =
            *name ? akin_arena_printf(scan->arena, "tag_%s", name) : akin_arena_printf(scan->arena, "tag_%x", *letters);
    return (struct akin_tag){.name = name, .form = AKIN_TAG_TEXT};
}

static enum akin_step tagged_next(struct akin_scan *scan, void *state) {
    struct tagged_file *file = state;
    const struct dialect *dialect = file->dialect;
    const char *end = scan->window.end;
    find_record(scan, file);
    if (scan->at == end)
        return AKIN_STEP_END;
    scan->start = scan->at;
    akin_buf_clear(&scan->scratch);
    struct akin_tag tag = {0};
    bool opened = false;
    bool closed = false;
    while (scan->at < end && !closed) {
        struct line line = read_line(dialect, scan->at, end);
        bool first = strcmp(line.tag, dialect->first) == 0;
        if (first && opened)
            break;
        opened = opened || first;
        closed = dialect->last && strcmp(line.tag, dialect->last) == 0;
        if (*line.tag || tag.form == AKIN_TAG_LINES)
            add_value(scan, &tag);
        if (*line.tag && !scan->problem)
            tag = tag_of(scan, dialect, line.tag);
        akin_buf_text(&scan->scratch, scan->scratch.len && line.value.len ? " " : "");
        akin_buf_add(&scan->scratch, line.value.data, closed ? 0 : line.value.len);
        scan->at = closed ? line.end : akin_line_next(line.end, end);
    }
    add_value(scan, &tag);
    if (dialect->last && !closed && scan->at == end)
        akin_scan_fail(scan, scan->start, "the record has no closing %s line; is the file cut short?", dialect->last);
    return AKIN_STEP_ENTRY;
}

const struct akin_syntax akin_tagged_syntax = {
    .name = "ris", .scholarly = true, .matches = tagged_matches, .open = tagged_open, .next = tagged_next};
