#include "cli/read/vocabulary.h"

#include <ctype.h>
#include <string.h>
#include <utf8proc.h>

#include "lib/base/limits.h"
#include "lib/base/mem.h"

static const struct {
    const char *field, *keys;
} roles[] = {
    [AKIN_ROLE_TITLE] = {"title", "title articletitle documenttitle primarytitle papertitle displayname"},
    [AKIN_ROLE_AUTHORS] = {"authors", "authors author authornames authorfullnames fullauthors creators authorships "
                                      "authorshipsauthordisplayname authorshipsrawauthorname"},
    [AKIN_ROLE_ABSTRACT] = {"abstract", "abstract abstractnote abstracttext abstractinvertedindex"},
    [AKIN_ROLE_KEYWORDS] = {"keywords", "keywords authorkeywords keyword keywordsdisplayname manualtags"},
    [AKIN_ROLE_YEAR] = {"year", "year publicationyear pubyear yearofpublication yearpublished publishedyear"},
    [AKIN_ROLE_JOURNAL] = {"journal", "journal sourcetitle publicationtitle journaltitle containertitle journalbook "
                                      "publication secondarytitle primarylocationsourcedisplayname"},
    [AKIN_ROLE_DOI] = {"doi", "doi"},
    [AKIN_ROLE_CITATION_KEY] = {"citation_key", "citationkey bibtexkey citekey key"},
    [AKIN_ROLE_DATE] = {"year", "issued date publicationdate dateofpublication published coverdate"},
};

static const char *const hints[] = {
    [AKIN_HINT_BODY] = "abstract summary description body text content fulltext overview plot synopsis "
                       "beschreibung zusammenfassung résumé descripción resumen descrizione descrição resumo",
    [AKIN_HINT_TEXT] = "title name subject headline question answer comment comments message review tagline notes "
                       "keywords details lyrics ingredients instructions caption bio titel titre título titulo titolo",
    [AKIN_HINT_PEOPLE] =
        "authors author authornames authorname director directors cast actors starring writer writers "
        "creator creators artist artists editor editors inventors composer producers speakers "
        "contributors fullname firstname lastname surname autor autoren autores auteur auteurs autore autori",
    [AKIN_HINT_CODE] = "id sku code zip zipcode postcode phone isbn issn ean upc asin doi pmid pmcid key version "
                       "volume issue pages page number no startpage endpage pagestart pageend edition",
    [AKIN_HINT_LABEL] = "category status state priority severity type kind brand language lang country city region "
                        "color colour currency department section journal publisher assignee reporter owner "
                        "maintainer username email license date",
    [AKIN_HINT_LABELS] = "tags labels genre genres categories topics languages countries components listedin",
    [AKIN_HINT_AMOUNT] = "year price cost rating score count quantity amount votes size stock cited citedby citations",
    [AKIN_HINT_THING] = "film movie show series episode book song track album game product item recipe course event",
};

unsigned akin_word_rank(const char *list, const char *word) {
    size_t len = strlen(word);
    for (unsigned rank = 1; *list; rank++) {
        size_t span = strcspn(list, " ");
        if (span == len && memcmp(list, word, len) == 0)
            return rank;
        list += span + (list[span] == ' ');
    }
    return 0;
}

static bool in_word(utf8proc_int32_t point) {
    utf8proc_category_t category = utf8proc_category(point);
    return category >= UTF8PROC_CATEGORY_LU && category <= UTF8PROC_CATEGORY_NO;
}

/* The name's words in lower case, with `joint` between them, cut to leave a field name room for a suffix. */
static char *join_words(struct akin_arena *arena, const char *name, const char *joint) {
    enum { ROOM = AKIN_MAX_NAME_BYTES - 16 };
    char words[AKIN_MAX_NAME_BYTES];
    size_t len = 0;
    bool gap = false;
    while (*name && len < ROOM) {
        utf8proc_int32_t point;
        utf8proc_ssize_t width = utf8proc_iterate((const utf8proc_uint8_t *)name, -1, &point);
        name += AKIN_MAX(width, 1);
        if (width <= 0 || !in_word(point)) {
            gap = len > 0;
            continue;
        }
        if (gap && *joint)
            words[len++] = *joint;
        gap = false;
        len += (size_t)utf8proc_encode_char(utf8proc_tolower(point), (utf8proc_uint8_t *)words + len);
    }
    return akin_arena_copy(arena, words, len);
}

char *akin_name_key(struct akin_arena *arena, const char *name) {
    return join_words(arena, name, "");
}

/* The last place where a lower-case letter meets a capital, or NULL. */
static const char *last_hump(const char *name) {
    const char *hump = NULL;
    for (const char *at = name; *at; at++)
        if (islower((unsigned char)at[0]) && isupper((unsigned char)at[1]))
            hump = at + 1;
    return hump;
}

char *akin_name_last_word(struct akin_arena *arena, const char *name) {
    const char *hump = last_hump(name);
    char *words = join_words(arena, hump ? hump : name, "_");
    char *joint = strrchr(words, '_');
    return joint ? joint + 1 : words;
}

static bool fit_as_it_is(const char *key) {
    bool header = strchr(key, ' ') || (isupper((unsigned char)*key) && !last_hump(key));
    for (const unsigned char *at = (const unsigned char *)key; *at; at++)
        if (iscntrl(*at) || strchr(",=:`", *at) || (at[0] == 0xc2 && at[1] <= 0xa0))
            return false;
    return !header && *key && strlen(key) <= AKIN_MAX_NAME_BYTES && strcmp(key, "_topic") != 0;
}

char *akin_field_name(struct akin_arena *arena, const char *column, bool json_key) {
    char *name = json_key && fit_as_it_is(column) ? akin_arena_strdup(arena, column) : join_words(arena, column, "_");
    if (!*name || strcmp(name, "id") == 0)
        return akin_arena_strdup(arena, *name ? "original_id" : "column");
    return name;
}

enum akin_role akin_role_of(const char *key, unsigned *rank) {
    enum akin_role role = 0;
    while (role < AKIN_ROLE_NONE && !(*rank = akin_word_rank(roles[role].keys, key)))
        role++;
    return role;
}

const char *akin_role_field(enum akin_role role) {
    return roles[role].field;
}

enum akin_hint akin_hint_of(struct akin_arena *arena, const char *name) {
    const char *words[] = {akin_name_key(arena, name), akin_name_last_word(arena, name)};
    for (size_t i = 0; i < AKIN_COUNT(words); i++)
        for (enum akin_hint hint = AKIN_HINT_BODY; hint < AKIN_COUNT(hints); hint++)
            if (akin_word_rank(hints[hint], words[i]))
                return hint;
    return AKIN_HINT_NONE;
}

bool akin_is_common_name(const char *key) {
    unsigned rank;
    for (enum akin_hint hint = AKIN_HINT_BODY; hint < AKIN_COUNT(hints); hint++)
        if (akin_word_rank(hints[hint], key))
            return true;
    return akin_role_of(key, &rank) != AKIN_ROLE_NONE;
}
