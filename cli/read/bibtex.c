/* BibTeX and BibLaTeX. */
#include <ctype.h>
#include <stdlib.h>
#include <string.h>

#include "cli/read/latex.h"
#include "cli/read/syntax.h"
#include "cli/read/vocabulary.h"
#include "lib/base/hash.h"
#include "lib/base/limits.h"
#include "lib/base/mem.h"
#include "lib/base/utf8.h"

/* Macros may be made of macros, so both each and all together are bounded. */
enum { MAX_MACRO_BYTES = 16 << 10, MAX_MACROS_BYTES = 16 << 20, MACRO_BUCKETS = 4096, MAX_NAME_BYTES = 100 };
enum { MAX_DEPTH = 64 };

struct macro {
    struct macro *next;
    const char *name;
    struct akin_bytes text;
};

struct library {
    struct macro *buckets[MACRO_BUCKETS];
    size_t macro_bytes;
    bool noted_undefined;
};

/* One attempt at an entry. */
struct parse {
    struct akin_scan *scan;
    struct library *library;
    const char *at, *end;
    bool escaped_braces; /* \{ and \} do not count as braces; BibTeX counts them, but some exporters do not */
    size_t expanded;     /* bytes that macros have added */
};

static const char name_stops[] = " \t\n\"#%(),={}@";

/* The bracket that follows "@type", or NULL if `at` starts no entry. */
static const char *entry_bracket(const char *at) {
    if (*at != '@')
        return NULL;
    const char *type = at + 1 + strspn(at + 1, " \t");
    for (at = type; isalpha((unsigned char)*at);)
        at++;
    const char *bracket = at + strspn(at, " \t\n");
    return at > type && (*bracket == '{' || *bracket == '(') ? bracket : NULL;
}

static bool starts_entry(const char *line) {
    return entry_bracket(line + strspn(line, " \t"));
}

static bool bibtex_matches(struct akin_bytes head) {
    /* Any amount of comment may come first, but a table with BibTeX in a cell has a header. */
    const char *end = head.data + head.len;
    const char *first = akin_skip_blank(head.data);
    if (first >= end)
        return false;
    size_t cells = 1;
    for (const char *at = first; *at && *at != '\n' && *first != '%' && *first != '@'; at++)
        cells += strchr(",;\t", *at) && at[1] != ' ';
    bool quoted = false;
    for (const char *at = first; at < end && cells == 1; at = akin_line_next(at, end)) {
        if (starts_entry(at))
            return !quoted;
        for (const char *c = at; *at != '%' && *c && *c != '\n'; c++)
            quoted ^= *c == '"';
    }
    return false;
}

static struct macro **bucket_of(struct library *library, const char *name) {
    return &library->buckets[akin_hash(name, strlen(name), 0) % MACRO_BUCKETS];
}

static struct macro *find_macro(struct library *library, const char *name) {
    struct macro *macro = *bucket_of(library, name);
    while (macro && strcmp(macro->name, name) != 0)
        macro = macro->next;
    return macro;
}

static void define(struct akin_arena *arena, struct library *library, const char *name, struct akin_bytes text) {
    struct macro *macro = find_macro(library, name);
    if (!macro) {
        macro = AKIN_NEW(arena, struct macro, 1);
        *macro = (struct macro){.next = *bucket_of(library, name), .name = akin_arena_strdup(arena, name)};
        *bucket_of(library, name) = macro;
    }
    macro->text = (struct akin_bytes){akin_arena_copy(arena, text.data, text.len), text.len};
    library->macro_bytes += sizeof *macro + MAX_NAME_BYTES + text.len;
}

static struct library *new_library(struct akin_arena *arena) {
    static const char *const months[] = {"January", "February", "March",     "April",   "May",      "June",
                                         "July",    "August",   "September", "October", "November", "December"};
    struct library *library = AKIN_NEW(arena, struct library, 1);
    for (size_t i = 0; i < AKIN_COUNT(months); i++) {
        const char name[] = {(char)tolower(months[i][0]), months[i][1], months[i][2], '\0'};
        define(arena, library, name, akin_bytes_of(months[i]));
    }
    return library;
}

static enum akin_code bibtex_open(struct akin_scan *scan, void **state, struct akin_err *err) {
    (void)err;
    if (!scan->carried->macros)
        scan->carried->macros = new_library(&scan->carried->arena);
    *state = scan->carried->macros;
    scan->description = "BibTeX";
    return AKIN_OK;
}

static void skip_space(struct parse *parse) {
    while (*(parse->at += strspn(parse->at, " \t\n")) == '%')
        parse->at = akin_line_end(parse->at, parse->end);
}

/* Reads a name into lower case. False if there is none, or a very long one. */
static bool read_name(struct parse *parse, char name[MAX_NAME_BYTES]) {
    size_t len = strcspn(parse->at, name_stops);
    if (len == 0 || len >= MAX_NAME_BYTES)
        return false;
    for (size_t i = 0; i < len; i++)
        name[i] = (char)tolower((unsigned char)*parse->at++);
    name[len] = '\0';
    return true;
}

/* Moves from an opening brace, bracket or quote to just after its partner. A line that starts an entry ends the
 * search, so that one missing brace costs one entry. */
static bool skip_group(struct parse *parse, bool comment) {
    const char *open = parse->at;
    int closer = *open == '{' ? '}' : *open == '(' ? ')' : '"';
    size_t depth = 0;
    for (const char *at = open + 1; (at += strcspn(at, "{}\")\\\n")) < parse->end; at++) {
        if (*at == '\\') {
            at += at[1] == '"' || (parse->escaped_braces && at[1] && strchr("{}\\", at[1]));
        } else if (*at == '\n' && !comment && starts_entry(at + 1)) {
            break;
        } else if (*at == closer && depth == 0) {
            parse->at = at + 1;
            return true;
        } else if (*at == '{' && ++depth > MAX_DEPTH) {
            return akin_scan_fail(parse->scan, at, "braces are nested more than %d deep", MAX_DEPTH);
        } else if (*at == '}' && depth-- == 0) {
            break;
        }
    }
    return akin_scan_fail(parse->scan, open, "the %c here is never closed", *open);
}

static bool add_macro_text(struct parse *parse) {
    struct akin_scan *scan = parse->scan;
    const char *start = parse->at;
    char name[MAX_NAME_BYTES];
    if (!read_name(parse, name))
        return akin_scan_fail(scan, start, "expected a value in braces or quotes");
    const struct macro *macro = find_macro(parse->library, name);
    if (!macro && !isdigit((unsigned char)*name) && !parse->library->noted_undefined) {
        akin_read_note(scan->opts, "%s:%zu: no @string defines %s; such a name is kept as the text", scan->name,
                       akin_window_line(&scan->window, start), name);
        parse->library->noted_undefined = true;
    }
    struct akin_bytes text = macro ? macro->text : akin_between(start, parse->at);
    parse->expanded += text.len;
    if (parse->expanded > AKIN_MAX_RECORD_BYTES)
        return akin_scan_fail(scan, start, "macros expand to more than 1 MiB, the limit on a record");
    akin_buf_add(&scan->scratch, text.data, text.len);
    return true;
}

/* Reads parts joined by # into scan->scratch. */
static bool read_value(struct parse *parse) {
    akin_buf_clear(&parse->scan->scratch);
    for (;; parse->at++) {
        skip_space(parse);
        const char *start = parse->at;
        bool group = *start == '{' || *start == '"';
        if (!(group ? skip_group(parse, false) : add_macro_text(parse)))
            return false;
        if (group)
            akin_buf_add(&parse->scan->scratch, start + 1, (size_t)(parse->at - start) - 2);
        skip_space(parse);
        if (*parse->at != '#')
            return true;
    }
}

/* BibLaTeX may spell a name as family=Erp, given=Sara, prefix=van. */
static char *plain_name(struct akin_arena *arena, char *name) {
    if (!strstr(name, "family="))
        return name;
    const char *keys[] = {"prefix=", "family=", "given=", "suffix="};
    const char *joints[] = {"", " ", ", ", ", "};
    struct akin_strings parts = akin_split(arena, name, ',');
    char *plain = NULL;
    for (size_t key = 0; key < AKIN_COUNT(keys); key++) {
        size_t i = 0;
        while (i < parts.count && strncmp(parts.items[i], keys[key], strlen(keys[key])) != 0)
            i++;
        if (i < parts.count)
            plain = akin_arena_printf(arena, "%s%s%s", plain ? plain : "", plain ? joints[key] : "",
                                      parts.items[i] + strlen(keys[key]));
    }
    return plain ? plain : name;
}

/* People are parted by "and" outside braces. `list` ends with a NUL. */
static void add_people(struct akin_scan *scan, const char *field, struct akin_bytes list) {
    const char *start = list.data;
    const char *end = start + list.len;
    size_t depth = 0;
    for (const char *at = start; at <= end; at++) {
        depth += *at == '{';
        depth -= depth && *at == '}';
        if (at < end && !(depth == 0 && at >= start && isspace((unsigned char)*at) &&
                          strncasecmp(at + 1, "and", 3) == 0 && isspace((unsigned char)at[4])))
            continue;
        char *name = plain_name(scan->arena, akin_latex_text(scan->arena, akin_between(AKIN_MIN(start, at), at)));
        if (strcmp(name, "others") != 0)
            akin_scan_item(scan, field, name, true);
        start = at < end ? at + 4 : end;
    }
}

static void add_field(struct akin_scan *scan, const char *name) {
    struct akin_bytes value = akin_buf_bytes(&scan->scratch);
    if (akin_word_rank("author editor translator bookauthor", name))
        add_people(scan, name, value);
    else if (akin_word_rank("url doi eprint file pdf local-url bdsk-url-1 bdsk-url-2 biburl", name))
        akin_scan_item(scan, name, akin_latex_verbatim(scan->arena, value), false);
    else
        akin_scan_item(scan, strcmp(name, "id") == 0 ? "original_id" : name, akin_latex_text(scan->arena, value),
                       false);
}

static bool add_macro(struct parse *parse, const char *name, const char *place) {
    struct akin_scan *scan = parse->scan;
    if (scan->scratch.len > MAX_MACRO_BYTES)
        return akin_scan_fail(scan, place, "@string %s is longer than 16 KiB", name);
    if (parse->library->macro_bytes > MAX_MACROS_BYTES)
        return akin_scan_fail(scan, place, "the @string macros take more than 16 MiB");
    if (!akin_utf8_valid(scan->scratch.data, scan->scratch.len))
        return akin_scan_fail(scan, place, "@string %s is not valid text", name);
    define(&scan->carried->arena, parse->library, name, akin_buf_bytes(&scan->scratch));
    return true;
}

static bool read_fields(struct parse *parse, char closer, bool macros) {
    struct akin_scan *scan = parse->scan;
    for (bool parted = true; !scan->problem; parted = false) {
        for (skip_space(parse); *parse->at == ','; skip_space(parse)) {
            parse->at++;
            parted = true;
        }
        const char *start = parse->at;
        if (*start == closer) {
            parse->at++;
            return true;
        }
        if (start == parse->end || *start == '@')
            return akin_scan_fail(scan, scan->start, "the entry has no closing %c; are its braces balanced?", closer);
        char name[MAX_NAME_BYTES];
        if (!parted || !read_name(parse, name))
            return akin_scan_fail(scan, start, "expected %s", parted ? "a field name" : "a comma before this");
        skip_space(parse);
        if (*parse->at != '=')
            return akin_scan_fail(scan, start, "expected = after %s", name);
        parse->at++;
        if (!read_value(parse) || (macros && !add_macro(parse, name, start)))
            return false;
        if (!macros)
            add_field(scan, name);
    }
    return false;
}

/* An entry that leaves out its key starts with a field. */
static void read_key(struct parse *parse, char closer) {
    const char *end = parse->at + strcspn(parse->at, closer == '}' ? ",={}" : ",={})");
    if (*end == ',' || *end == closer) {
        akin_scan_text(parse->scan, "id", akin_between(parse->at, end));
        parse->at = end;
    }
}

/* Reads from scan->start, which starts an entry. Only a publication leaves cells. */
static bool read_entry(struct parse *parse, const char *bracket) {
    struct akin_scan *scan = parse->scan;
    scan->count = 0;
    scan->problem = NULL;
    char *type = akin_name_key(scan->arena, akin_arena_copy(scan->arena, scan->start, (size_t)(bracket - scan->start)));
    parse->at = bracket;
    if (strcmp(type, "comment") == 0 || strcmp(type, "preamble") == 0)
        return skip_group(parse, true);
    char closer = *parse->at++ == '{' ? '}' : ')';
    if (strcmp(type, "string") == 0)
        return read_fields(parse, closer, true);
    read_key(parse, closer);
    akin_scan_item(scan, "entry_type", type, false);
    return read_fields(parse, closer, false);
}

/* Text between entries is comment, but a field there means that a brace has ended its entry early. */
static bool is_lost_field(const char *line) {
    const char *name = line + strspn(line, " \t,");
    const char *equals = name + strcspn(name, name_stops);
    equals += strspn(equals, " \t");
    if (*name == '@')
        return isalpha((unsigned char)name[1]) && strncasecmp(name, "@comment", 8) != 0 && !entry_bracket(name);
    return equals > name && *equals == '=' && strspn(equals + 1 + strspn(equals + 1, " \t"), "{\"");
}

/* Moves to an entry, or to something that should have been in one. */
static void find_entry(struct akin_scan *scan) {
    const char *end = scan->window.end;
    while ((scan->at = akin_skip_blank(scan->at)) < end && !entry_bracket(scan->at) && !is_lost_field(scan->at)) {
        const char *stop = scan->at + 1 + strcspn(scan->at + 1, "@%\n");
        while (*scan->at != '%' && *stop == '@' && !entry_bracket(stop))
            stop += 1 + strcspn(stop + 1, "@%\n");
        scan->at = *scan->at == '%' ? akin_line_end(scan->at, end) : stop;
    }
}

static const char *next_entry_line(const char *at, const char *end) {
    do
        at = akin_line_next(at, end);
    while (at < end && !starts_entry(at));
    return at;
}

static enum akin_step bibtex_next(struct akin_scan *scan, void *state) {
    while (!scan->count && !scan->problem) {
        find_entry(scan);
        if (scan->at == scan->window.end)
            return AKIN_STEP_END;
        scan->start = scan->at;
        struct parse parse = {.scan = scan, .library = state, .end = scan->window.end};
        struct parse retry = parse;
        retry.escaped_braces = true;
        const char *bracket = entry_bracket(scan->at);
        if (!bracket)
            akin_scan_fail(scan, scan->at,
                           *scan->at == '@' ? "expected { after the entry's type"
                                            : "a field stands outside any entry; is there a } too many above?");
        else if (!read_entry(&parse, bracket) && read_entry(&retry, bracket))
            parse = retry;
        scan->at = scan->problem ? next_entry_line(scan->start, parse.end) : parse.at;
    }
    return AKIN_STEP_ENTRY;
}

const struct akin_syntax akin_bibtex_syntax = {
    .name = "bibtex", .scholarly = true, .matches = bibtex_matches, .open = bibtex_open, .next = bibtex_next};
