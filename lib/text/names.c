/* A text is cut into groups at ";", "and" and the like, and a group into segments at commas. A person is one
 * segment, or two that read "Last, First". */
#include "lib/text/names.h"

#include <string.h>
#include <utf8proc.h>

#include "lib/base/hash.h"
#include "lib/base/mem.h"
#include "lib/text/words.h"

/* More parts than this are a sentence, and give no whole name. */
enum { MAX_NAME_PARTS = 12 };

enum { USUAL_NAME_BYTES = 64 };

enum gap { GAP_SPACE, GAP_COMMA, GAP_GROUP };

struct part {
    size_t offset, len; /* of its folded spelling in `spellings` */
    size_t start, end;  /* in the text */
    enum akin_word_kind kind;
    enum gap gap; /* before it */
    bool initial, suffix;
};

/* A run of parts. */
struct span {
    struct part *begin, *end;
};

struct names {
    struct akin_bytes text;
    akin_token_fn emit;
    void *context;
    struct part *parts;
    size_t count, capacity;
    struct akin_buf spellings, whole;
    bool after_conjunction;
};

static size_t width_of_first(const char *bytes, size_t len) {
    int32_t point;
    return (size_t)utf8proc_iterate((const utf8proc_uint8_t *)bytes, (utf8proc_ssize_t)len, &point);
}

static struct akin_bytes spelling(const struct names *names, const struct part *part) {
    return (struct akin_bytes){names->spellings.data + part->offset, part->len};
}

static bool is(struct akin_bytes word, const char *text) {
    return word.len == strlen(text) && memcmp(word.data, text, word.len) == 0;
}

static enum gap classify_gap(struct akin_bytes gap) {
    static const struct {
        const char *text;
        enum gap gap;
    } marks[] = {{";", GAP_GROUP},  {"&", GAP_GROUP},  {"|", GAP_GROUP}, {"/", GAP_GROUP},
                 {"；", GAP_GROUP}, {"、", GAP_GROUP}, {"؛", GAP_GROUP}, {"\n", GAP_GROUP},
                 {",", GAP_COMMA},  {"，", GAP_COMMA}, {"،", GAP_COMMA}};
    if (gap.len == 0 || is(gap, " ") || is(gap, ". ") || is(gap, "-"))
        return GAP_SPACE; /* the usual ones, quickly */
    for (size_t i = 0; i < AKIN_COUNT(marks); i++)
        if (memmem(gap.data, gap.len, marks[i].text, strlen(marks[i].text)))
            return marks[i].gap;
    return GAP_SPACE;
}

static void add_word(void *context, struct akin_word *word) {
    struct names *names = context;
    struct akin_bytes folded = {word->text, word->len};
    struct part *last = names->count ? &names->parts[names->count - 1] : NULL;
    size_t from = last ? AKIN_MIN(last->end, word->start) : word->start;
    struct akin_bytes gap = {names->text.data + from, names->after_conjunction ? 0 : word->start - from};

    /* O'Brien is one part, and a possessive is none. */
    if (last && gap.len && last->kind == AKIN_WORD_PLAIN && word->kind == AKIN_WORD_PLAIN &&
        akin_apostrophe(gap) == gap.len && last->len + word->len <= AKIN_MAX_WORD_BYTES) {
        if (!is(folded, "s")) {
            akin_buf_add(&names->spellings, word->text, word->len);
            last->len += word->len;
            last->initial = false;
        }
        last->end = word->end;
        return;
    }
    bool et_al = last && is(folded, "al") && is(spelling(names, last), "et");
    if (et_al || is(folded, "and") || (names->after_conjunction && is(folded, "others"))) {
        names->count -= et_al;
        names->after_conjunction = true;
        return;
    }
    names->parts = akin_grow(names->parts, &names->capacity, names->count + 1, sizeof *names->parts);
    names->parts[names->count++] = (struct part){
        .offset = names->spellings.len,
        .len = word->len,
        .start = word->start,
        .end = word->end,
        .kind = word->kind,
        .gap = names->after_conjunction ? GAP_GROUP : classify_gap(gap),
        .initial = word->kind == AKIN_WORD_PLAIN && width_of_first(word->text, word->len) == word->len &&
                   (word->text[0] < '0' || word->text[0] > '9'),
    };
    akin_buf_add(&names->spellings, word->text, word->len);
    names->after_conjunction = false;
}

static bool has_lower_case(const struct names *names, const struct part *part) {
    for (size_t i = part->start; i < part->end; i++)
        if (names->text.data[i] < 'A' || names->text.data[i] > 'Z')
            return true;
    return false;
}

/* One initial, or several run together as in "Smith JA", which only the capitals tell from a short name. */
static bool is_initials(const struct names *names, const struct part *part, const struct part *family) {
    return part->initial ||
           (part->len <= 3 && !part->suffix && !has_lower_case(names, part) && has_lower_case(names, family));
}

/* The run from `begin` up to the next gap of at least that size. */
static struct span run_from(struct part *begin, struct part *limit, enum gap gap) {
    struct part *end = begin + (begin < limit);
    while (end < limit && end->gap < gap)
        end++;
    return (struct span){begin, end};
}

/* A suffix belongs to the segment before it, so its comma divides nothing. */
static void mark_suffixes(const struct names *names, struct span group) {
    if (group.end - group.begin < 3)
        return;
    for (struct part *part = group.begin + 1; part < group.end; part++) {
        struct akin_bytes word = spelling(names, part);
        bool junior = (is(word, "jr") || is(word, "sr")) && !is_initials(names, part, group.begin);
        part->suffix = junior || is(word, "ii") || is(word, "iii") || is(word, "iv");
        if (part->suffix && (part + 1 == group.end || part[1].gap == GAP_COMMA))
            part->gap = GAP_SPACE;
    }
}

static void emit_term(const struct names *names, struct akin_bytes term, size_t start, size_t end) {
    names->emit(names->context, &(struct akin_token){term, akin_hash(term.data, term.len, 0), start, end});
}

/* Initials are run together, so "J. P." equals "JP"; so are CJK parts, which are written with or without spaces. */
static void extend_whole(struct names *names, const struct part *part, const struct part *before) {
    struct akin_bytes word = spelling(names, part);
    size_t overlap = part->kind == AKIN_WORD_CJK_NEXT ? width_of_first(word.data, word.len) : 0;
    if (before && !(before->initial && part->initial) &&
        (before->kind == AKIN_WORD_PLAIN || part->kind == AKIN_WORD_PLAIN))
        akin_buf_char(&names->whole, ' ');
    akin_buf_add(&names->whole, word.data + overlap, word.len - overlap);
}

/* `given` follows `family` in the text, and may be empty. */
static void emit_person(struct names *names, struct span family, struct span given) {
    size_t count = (size_t)(given.end - family.begin), given_count = (size_t)(given.end - given.begin);
    const struct part *before = NULL;
    akin_buf_clear(&names->whole);
    for (int suffixes = 0; suffixes < 2; suffixes++) {
        for (size_t i = 0; i < count; i++) {
            const struct part *part = i < given_count ? given.begin + i : family.begin + (i - given_count);
            if (part->suffix != suffixes)
                continue;
            if (count == 1 || !(part->initial || part->suffix))
                emit_term(names, spelling(names, part), part->start, part->end);
            if (count <= MAX_NAME_PARTS)
                extend_whole(names, part, before);
            before = part;
        }
    }
    if (count > 1 && count <= MAX_NAME_PARTS)
        emit_term(names, akin_buf_bytes(&names->whole), family.begin->start, given.end[-1].end);
}

/* Initials at the end of a name without a comma are its given names, unless it begins with one too. */
static void emit_segment(struct names *names, struct span segment) {
    struct part *given = segment.end;
    for (struct part *part = segment.end - 1; part > segment.begin && !segment.begin->initial; part--) {
        if (is_initials(names, part, segment.begin))
            given = part;
        else if (!part->suffix)
            break;
    }
    emit_person(names, (struct span){segment.begin, given}, (struct span){given, segment.end});
}

struct shape {
    size_t words, initials;
};

static struct shape shape_of(const struct names *names, struct span segment, const struct part *family) {
    struct shape shape = {0};
    for (const struct part *part = segment.begin; part < segment.end; part++) {
        if (is_initials(names, part, family))
            shape.initials++;
        else if (!part->suffix)
            shape.words++;
    }
    return shape;
}

/* Whether two neighbours among a group's segments read "Last, First" rather than as two people. */
static bool is_inverted(const struct names *names, struct span first, struct span second, size_t segments,
                        bool in_list) {
    if (first.begin->kind != AKIN_WORD_PLAIN)
        return false;
    struct shape family = shape_of(names, first, first.begin), given = shape_of(names, second, first.begin);
    if (given.words == 0)
        return true;
    if (segments > 2)
        return (segments % 2 == 0 || given.words == 1) && family.words == 1 && family.initials == 0;
    bool both_full = family.words + family.initials > 1 && given.words + given.initials > 1;
    return !(both_full && (in_list || (family.initials && given.initials)));
}

static size_t count_segments(struct span group) {
    size_t count = 1;
    for (const struct part *part = group.begin + 1; part < group.end; part++)
        count += part->gap == GAP_COMMA;
    return count;
}

/* `in_list`: the group is the "A B, C D" of "A B, C D and E F". */
static void emit_group(struct names *names, struct span group, bool in_list) {
    size_t segments = count_segments(group);
    for (struct part *at = group.begin; at < group.end;) {
        struct span first = run_from(at, group.end, GAP_COMMA), second = run_from(first.end, group.end, GAP_COMMA);
        if (second.begin < second.end && is_inverted(names, first, second, segments, in_list)) {
            emit_person(names, first, second);
            at = second.end;
        } else {
            emit_segment(names, first);
            at = first.end;
        }
    }
}

static void emit_groups(struct names *names) {
    struct part *limit = names->parts + names->count;
    for (struct part *at = names->parts; at < limit;) {
        struct span group = run_from(at, limit, GAP_GROUP), next = run_from(group.end, limit, GAP_GROUP);
        bool in_list =
            at == names->parts && next.end == limit && next.end - next.begin > 1 && count_segments(next) == 1;
        mark_suffixes(names, group);
        emit_group(names, group, in_list);
        at = group.end;
    }
}

void akin_analyze_names(struct akin_bytes text, akin_token_fn emit, void *context) {
    struct names names = {.text = text, .emit = emit, .context = context};
    /* Room for one person, so that nothing grows in the usual case. */
    names.parts = akin_grow(NULL, &names.capacity, MAX_NAME_PARTS, sizeof *names.parts);
    names.spellings.data = akin_grow(NULL, &names.spellings.capacity, USUAL_NAME_BYTES, 1);
    names.whole.data = akin_grow(NULL, &names.whole.capacity, USUAL_NAME_BYTES, 1);
    akin_words(text, add_word, &names);
    if (names.count)
        emit_groups(&names);
    free(names.parts);
    akin_buf_free(&names.spellings);
    akin_buf_free(&names.whole);
}
