#include "cli/read/lists.h"

#include <ctype.h>
#include <string.h>
#include <utf8proc.h>

#include "cli/read/json_scan.h"
#include "cli/read/nested.h"
#include "cli/read/vocabulary.h"

/* Cuts at each of the separators, except within brackets. */
static struct akin_strings cut(struct akin_arena *arena, const char *text, const char *const *separators) {
    struct akin_strings parts = {0};
    const char *start = text;
    const char *last_closer = strrchr(text, ')');
    bool bracketed = false;
    for (const char *at = text; *at; at++) {
        bracketed = (*at == '(' && last_closer && at < last_closer) || (bracketed && *at != ')');
        for (const char *const *separator = separators; *separator && !bracketed; separator++) {
            if (*at == **separator && strncmp(at, *separator, strlen(*separator)) == 0) {
                akin_strings_add_text(arena, &parts, akin_between(start, at));
                start = at + strlen(*separator);
                at = start - 1;
                break;
            }
        }
    }
    akin_strings_add_text(arena, &parts, akin_bytes_of(start));
    return parts;
}

#define CUT(arena, text, ...) cut(arena, text, (const char *const[]){__VA_ARGS__, NULL})

/* ['a', "b's"], as pandas writes a list to CSV. */
static bool read_python_list(struct akin_arena *arena, const char *text, struct akin_strings *out) {
    for (const char *at = text + 1;;) {
        at += strspn(at, ", ");
        if (*at == ']')
            return !at[1];
        const char *end = *at == '\'' || *at == '"' ? strchr(at + 1, *at) : NULL;
        if (!end)
            return false;
        akin_strings_add_text(arena, out, akin_between(at + 1, end));
        at = end + 1;
    }
}

static bool read_bracketed(struct akin_arena *arena, const char *text, struct akin_strings *out) {
    if (*text != '[')
        return false;
    struct akin_json json = {.at = text};
    if (akin_json_skip(&json) && !*json.at)
        return akin_nested_texts(arena, akin_bytes_of(text), out, NULL);
    return read_python_list(arena, text, out);
}

static struct akin_strings split_labels(struct akin_arena *arena, const char *text) {
    struct akin_strings labels = {0};
    if (read_bracketed(arena, text, &labels))
        return labels;
    return strpbrk(text, "|;\n") ? CUT(arena, text, "|", ";", "\n") : CUT(arena, text, ",");
}

/* J., J.-P., JP or J P. */
static bool only_initials(const char *text) {
    size_t run = 0;
    for (utf8proc_ssize_t width; *text; text += width) {
        utf8proc_int32_t point;
        width = utf8proc_iterate((const utf8proc_uint8_t *)text, -1, &point);
        if (width <= 0)
            return false;
        bool capital = utf8proc_category(point) == UTF8PROC_CATEGORY_LU;
        run = capital ? run + 1 : 0;
        if (run > 3 || !(capital || point == '.' || point == '-' || point == ' '))
            return false;
    }
    return true;
}

static bool is_suffix(const char *text) {
    return akin_word_rank("Jr Jr. Sr Sr. II III IV 2nd 3rd PhD Ph.D. Inc Inc. Ltd Ltd.", text);
}

/* One word, or one after particles: "Smith", "van der Berg". Names in scripts without spaces are whole. */
static bool only_family_name(struct akin_arena *arena, const char *text) {
    struct akin_strings words = CUT(arena, text, " ");
    for (size_t i = 0; i + 1 < words.count; i++)
        if (!akin_word_rank("van von der den de del della di da dos du la le el al ter ten bin ibn st",
                            akin_name_key(arena, words.items[i])))
            return false;
    return (unsigned char)*text < 0xe3;
}

/* Whether the pieces between commas run family name, given names, family name, given names. */
static bool runs_in_pairs(struct akin_arena *arena, struct akin_strings pieces) {
    for (size_t i = 0; i + 1 < pieces.count; i += 2) {
        const char *last_word = strrchr(pieces.items[i + 1], ' ');
        bool middle_initial = pieces.count == 2 && last_word && only_initials(last_word) &&
                              !(strchr(pieces.items[0], ' ') && only_initials(strrchr(pieces.items[0], ' ')));
        if (!only_family_name(arena, pieces.items[i]) && !only_initials(pieces.items[i + 1]) && !middle_initial)
            return false;
    }
    return pieces.count % 2 == 0;
}

/* Joins a piece to the last of a list. Real names have few pieces; the bound keeps the copying linear. */
static void attach(struct akin_arena *arena, struct akin_strings *list, char *piece) {
    if (list->count && strlen(list->items[list->count - 1]) < 200)
        list->items[list->count - 1] = akin_arena_printf(arena, "%s, %s", list->items[list->count - 1], piece);
    else
        akin_strings_add(arena, list, piece);
}

static void split_at_commas(struct akin_arena *arena, const char *text, struct akin_strings *people) {
    struct akin_strings all = CUT(arena, text, ",", "，", "、");
    struct akin_strings pieces = {0};
    for (size_t i = 0; i < all.count; i++)
        (is_suffix(all.items[i]) ? attach : akin_strings_add)(arena, &pieces, all.items[i]);
    bool pairs = runs_in_pairs(arena, pieces);
    for (size_t i = 0; i < pieces.count; i++) {
        bool given_names = pairs ? i % 2 : i && only_initials(pieces.items[i]);
        (given_names ? attach : akin_strings_add)(arena, people, pieces.items[i]);
    }
}

/* "Centers for Disease Control and Prevention" is one author. */
static struct akin_strings split_at_and(struct akin_arena *arena, const char *text) {
    struct akin_strings groups = CUT(arena, text, " and ", " & ", " AND ");
    if (groups.count == 2 && !strchr(text, ',') && !(strchr(groups.items[0], ' ') && strchr(groups.items[1], ' ')))
        return CUT(arena, text, "\n");
    return groups;
}

/* Takes off what belongs to the list and not to a name: a final "et al.", and PubMed's closing full stop. */
static void trim_end(struct akin_strings *people) {
    if (people->count > 1 && (strcmp(people->items[people->count - 1], "et al.") == 0 ||
                              akin_word_rank("others ...", people->items[people->count - 1])))
        people->count--;
    char *initials = people->count ? strrchr(people->items[people->count - 1], ' ') : NULL;
    char *stop = initials ? strchr(initials, '.') : NULL;
    bool others_have_stops = people->count > 1 && strchr(people->items[0], '.');
    if (stop && !stop[1] && only_initials(initials) && !others_have_stops && (people->count > 1 || stop - initials > 2))
        *stop = '\0';
}

static struct akin_strings split_people(struct akin_arena *arena, const char *text) {
    struct akin_strings people = {0};
    if (read_bracketed(arena, text, &people))
        return people;
    if (strpbrk(text, "|;\n") || strstr(text, "；")) {
        people = CUT(arena, text, "|", "; and ", ";", "\n", "；");
    } else {
        people = (struct akin_strings){0};
        struct akin_strings groups = split_at_and(arena, text);
        for (size_t i = 0; i < groups.count; i++)
            split_at_commas(arena, groups.items[i], &people);
    }
    trim_end(&people);
    return people;
}

/* Splitting takes many times the memory of the text, so it works in an arena of its own, and leaves whole a text
 * longer than any real list. */
static struct akin_strings split_with(struct akin_strings (*split)(struct akin_arena *, const char *),
                                      struct akin_arena *arena, const char *text) {
    enum { MAX_LIST_BYTES = 256 << 10 };
    struct akin_arena scratch = {0};
    struct akin_strings parts =
        strlen(text) > MAX_LIST_BYTES ? (struct akin_strings){(char **)&text, 1} : split(&scratch, text);
    struct akin_strings copy = {akin_arena_alloc(arena, parts.count, sizeof *copy.items), parts.count};
    for (size_t i = 0; i < parts.count; i++)
        copy.items[i] = akin_arena_strdup(arena, parts.items[i]);
    akin_arena_free(&scratch);
    return copy;
}

struct akin_strings akin_split_people(struct akin_arena *arena, const char *text) {
    return split_with(split_people, arena, text);
}

struct akin_strings akin_split_labels(struct akin_arena *arena, const char *text) {
    return split_with(split_labels, arena, text);
}
