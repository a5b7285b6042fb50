#include "lib/text/analyzer.h"

#include <string.h>

#include "lib/base/hash.h"
#include "lib/base/mem.h"
#include "lib/text/languages.h"
#include "lib/text/names.h"
#include "lib/text/stem.h"

/* An analyzer is known by its position: first the types that have no language, then akin_languages. */
struct akin_analyzer {
    char unused;
};

enum { SIMPLE, NAMES, FIRST_LANGUAGE };

static const struct akin_analyzer analyzers[FIRST_LANGUAGE + AKIN_LANGUAGES];

const char *akin_analyzer_name(size_t index) {
    if (index < FIRST_LANGUAGE)
        return index == SIMPLE ? "simple" : "names";
    return index < AKIN_COUNT(analyzers) ? akin_languages[index - FIRST_LANGUAGE].name : NULL;
}

const struct akin_analyzer *akin_analyzer_find(const char *type) {
    for (size_t i = 0; i < AKIN_COUNT(analyzers); i++)
        if (strcmp(type, akin_analyzer_name(i)) == 0)
            return &analyzers[i];
    return NULL;
}

struct analysis {
    struct akin_bytes text;
    akin_token_fn emit;
    void *context;
    struct akin_stemmer *stemmer;
    unsigned language;
    size_t last_end; /* of the word before */
};

static void emit_word(const struct analysis *analysis, const struct akin_word *word, uint64_t hash) {
    analysis->emit(analysis->context, &(struct akin_token){{word->text, word->len}, hash, word->start, word->end});
}

static void emit_unchanged(void *context, struct akin_word *word) {
    emit_word(context, word, akin_hash(word->text, word->len, 0));
}

/* The length of the apostrophe at that place in the text, or 0. */
static size_t apostrophe_at(struct akin_bytes text, size_t at) {
    if (at == text.len || (text.data[at] != '\'' && (unsigned char)text.data[at] < 0x80))
        return 0;
    return akin_apostrophe((struct akin_bytes){text.data + at, text.len - at});
}

/* The "s" of "Moore's" and the like; a letter on its own, as in "T cell", is a term. */
static bool is_clitic(const struct analysis *analysis, const struct akin_word *word) {
    static const char *const clitics[] = {"s", "t", "d", "m", "ll", "re", "ve"};
    size_t apostrophe = analysis->last_end ? apostrophe_at(analysis->text, analysis->last_end) : 0;
    if (!apostrophe || analysis->last_end + apostrophe != word->start || word->len > 2)
        return false;
    for (size_t i = 0; i < AKIN_COUNT(clitics); i++)
        if (strcmp(word->text, clitics[i]) == 0)
            return true;
    return false;
}

/* The "don" of "don't". */
static bool is_negated_verb(struct akin_bytes text, const struct akin_word *word) {
    size_t next = word->end + apostrophe_at(text, word->end);
    if (next == word->end || next == text.len || word->text[word->len - 1] != 'n' || (text.data[next] | 0x20) != 't')
        return false;
    return next + 1 == text.len || (unsigned char)((text.data[next + 1] | 0x20) - 'a') >= 26;
}

static bool is_contraction(struct analysis *analysis, const struct akin_word *word) {
    bool found = is_clitic(analysis, word) || is_negated_verb(analysis->text, word);
    analysis->last_end = word->end;
    return found;
}

static void emit_stems(void *context, struct akin_word *words, size_t count) {
    struct analysis *analysis = context;
    akin_stem_prefetch(analysis->stemmer, analysis->language, words, count);
    for (struct akin_word *word = words; word < words + count; word++) {
        uint64_t hash;
        if (analysis->language == AKIN_ENGLISH && is_contraction(analysis, word))
            continue;
        if (word->kind != AKIN_WORD_PLAIN)
            emit_unchanged(context, word);
        else if (akin_stem(analysis->stemmer, analysis->language, word, &hash))
            emit_word(analysis, word, hash);
    }
}

void akin_analyze(const struct akin_analyzer *analyzer, struct akin_bytes text, akin_token_fn emit, void *context) {
    struct analysis analysis = {.text = text, .emit = emit, .context = context};
    if (analyzer == &analyzers[SIMPLE]) {
        akin_words(text, emit_unchanged, &analysis);
    } else if (analyzer == &analyzers[NAMES]) {
        akin_analyze_names(text, emit, context);
    } else {
        analysis.stemmer = akin_stemmer_get();
        analysis.language = (unsigned)(analyzer - &analyzers[FIRST_LANGUAGE]);
        akin_word_batches(text, emit_stems, &analysis);
    }
}
