#include "cli/read/nested.h"

#include <stdlib.h>
#include <string.h>

#include "cli/read/json_scan.h"
#include "lib/base/mem.h"

enum part { WHOLE, PARTICLE, FAMILY, GIVEN, DROPPED_PARTICLE, SUFFIX, PARTS };

static const struct {
    const char *key;
    enum part part;
} name_keys[] = {
    {"literal", WHOLE},
    {"name", WHOLE},
    {"display_name", WHOLE},
    {"full_name", WHOLE},
    {"fullName", WHOLE},
    {"$oid", WHOLE},
    {"raw_author_name", WHOLE},
    {"family", FAMILY},
    {"last_name", FAMILY},
    {"lastName", FAMILY},
    {"last", FAMILY},
    {"surname", FAMILY},
    {"given", GIVEN},
    {"first_name", GIVEN},
    {"firstName", GIVEN},
    {"first", GIVEN},
    {"non-dropping-particle", PARTICLE},
    {"dropping-particle", DROPPED_PARTICLE},
    {"suffix", SUFFIX},
};

static void gather_parts(struct akin_arena *arena, const char *object, char **parts, bool *partial) {
    for (struct akin_json_walk walk = akin_json_walk(object); akin_json_step(&walk);) {
        size_t i = 0;
        while (i < AKIN_COUNT(name_keys) && !akin_json_key_is(&walk, name_keys[i].key))
            i++;
        if (i < AKIN_COUNT(name_keys) && *walk.value.data == '"' && !parts[name_keys[i].part])
            parts[name_keys[i].part] = akin_json_scalar(arena, walk.value);
        else
            *partial = true;
    }
}

/* "Family, Given" where the parts are apart. NULL if the object has no name. */
static char *name_of(struct akin_arena *arena, const char *object, bool *partial) {
    char *parts[PARTS] = {0};
    struct akin_bytes author = akin_json_member(object, "author");
    if (author.data && *author.data == '{')
        gather_parts(arena, author.data, parts, partial);
    gather_parts(arena, object, parts, partial);
    if (parts[WHOLE])
        return parts[WHOLE];
    static const char *const joints[PARTS] = {
        [FAMILY] = " ", [GIVEN] = ", ", [DROPPED_PARTICLE] = " ", [SUFFIX] = ", "};
    char *name = NULL;
    for (enum part part = PARTICLE; part < PARTS; part++)
        if (parts[part] && *parts[part])
            name = name ? akin_arena_printf(arena, "%s%s%s", name, joints[part], parts[part]) : parts[part];
    return name;
}

static bool add_item(struct akin_arena *arena, struct akin_bytes item, struct akin_strings *out, bool *partial) {
    if (*item.data == 'n' || *item.data == 'N')
        return true;
    char *text = *item.data == '{' ? name_of(arena, item.data, partial) : akin_json_scalar(arena, item);
    if (text)
        akin_strings_add(arena, out, text);
    return text;
}

bool akin_nested_texts(struct akin_arena *arena, struct akin_bytes json, struct akin_strings *out, bool *partial) {
    bool ignored;
    partial = partial ? partial : &ignored;
    if (*json.data != '[')
        return add_item(arena, json, out, partial);
    for (struct akin_json_walk walk = akin_json_walk(json.data); akin_json_step(&walk);)
        if (out->count == AKIN_MAX_LIST_ITEMS || !add_item(arena, walk.value, out, partial))
            return false;
    return true;
}

/* Puts each word at its positions; false if one is no position below `slots`. */
static bool place_words(struct akin_arena *arena, const char *index, char **words, size_t slots) {
    for (struct akin_json_walk walk = akin_json_walk(index); akin_json_step(&walk);) {
        if (*walk.value.data != '[')
            return false;
        char *word = akin_json_decode(arena, walk.key);
        for (struct akin_json_walk places = akin_json_walk(walk.value.data); akin_json_step(&places);) {
            char *end;
            unsigned long place = strtoul(places.value.data, &end, 10);
            if (end != places.value.data + places.value.len || place >= slots)
                return false;
            words[place] = word;
        }
    }
    return true;
}

char *akin_nested_prose(struct akin_arena *arena, struct akin_bytes json) {
    enum { MAX_WORDS = 1 << 17 };
    if (*json.data != '{')
        return NULL;
    /* Positions may have gaps, but each word takes some bytes to list. */
    size_t slots = AKIN_MIN(json.len + 1024, MAX_WORDS);
    char **words = akin_zalloc(slots, sizeof *words);
    struct akin_buf text = {0};
    bool good = place_words(arena, json.data, words, slots);
    for (size_t i = 0; good && i < slots; i++) {
        if (words[i]) {
            akin_buf_text(&text, text.len ? " " : "");
            akin_buf_text(&text, words[i]);
        }
        /* A real index is longer than its text; one long word at many places could fill the memory. */
        good = text.len <= json.len * 2;
    }
    char *prose = good ? akin_arena_strdup(arena, akin_buf_string(&text)) : NULL;
    akin_buf_free(&text);
    free(words);
    return prose;
}

struct akin_bytes akin_nested_at(struct akin_arena *arena, const char *json, const char *path) {
    struct akin_bytes value = {json, 0};
    struct akin_strings keys = akin_split(arena, path, '.');
    for (size_t i = 0; i < keys.count; i++)
        value = akin_json_member(value.data, keys.items[i]);
    return keys.count ? value : (struct akin_bytes){0};
}
