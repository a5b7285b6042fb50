#include "lib/text/stem.h"

#include <assert.h>
#include <libstemmer.h>
#include <pthread.h>
#include <string.h>

#include "lib/base/hash.h"
#include "lib/base/mem.h"
#include "lib/text/languages.h"

enum { CACHE_BITS = 15, CACHE_LINE = 64, STOP_SLOTS = 1024, MAX_ENDINGS = 64, MAX_TAIL = 5 };

/* A word and its stem, which is the word's first `kept` bytes and then `tail`. A stop word's stem is empty. */
struct entry {
    uint64_t word[AKIN_WORD_PAD / 8];
    uint64_t hash;
    uint8_t language, kept, len;
    char tail[MAX_TAIL];
};

/* The more recently used entry comes first. */
struct line {
    struct entry ways[2];
};
_Static_assert(sizeof(struct line) == CACHE_LINE, "a look-up reads one cache line");

struct ending {
    char plain[AKIN_WORD_PAD];
    size_t plain_len;
    struct akin_bytes accented;
};

struct rules {
    const struct akin_language *language;
    struct sb_stemmer *snowball;
    bool turkish;
    uint64_t stop_hashes[STOP_SLOTS]; /* open addressing; 0 is free */
    size_t ending_count;
    struct ending endings[MAX_ENDINGS];
};

struct akin_stemmer {
    struct rules *rules[AKIN_LANGUAGES]; /* made on first use */
    struct line *cache;                  /* in `memory`, aligned */
    char memory[(sizeof(struct line) << CACHE_BITS) + CACHE_LINE];
};

static uint64_t *stop_slot(struct rules *rules, uint64_t hash) {
    size_t slot = hash % STOP_SLOTS;
    while (rules->stop_hashes[slot] && rules->stop_hashes[slot] != hash)
        slot = (slot + 1) % STOP_SLOTS;
    return &rules->stop_hashes[slot];
}

static void add_stop_word(void *context, struct akin_word *word) {
    uint64_t hash = akin_hash(word->text, word->len, 0);
    *stop_slot(context, hash) = hash;
}

static void add_ending(void *context, struct akin_word *word) {
    struct rules *rules = context;
    assert(rules->ending_count < MAX_ENDINGS && word->len <= AKIN_WORD_PAD);
    struct ending *ending = &rules->endings[rules->ending_count++];
    memcpy(ending->plain, word->text, word->len);
    ending->plain_len = word->len;
    ending->accented = (struct akin_bytes){rules->language->endings + word->start, word->end - word->start};
}

static struct rules *new_rules(const struct akin_language *language) {
    struct rules *rules = akin_zalloc(1, sizeof *rules);
    rules->language = language;
    rules->turkish = strcmp(language->name, "turkish") == 0;
    rules->snowball = sb_stemmer_new(language->name, "UTF_8");
    if (!rules->snowball)
        abort();
    if (language->stop_words)
        akin_words(akin_bytes_of(language->stop_words), add_stop_word, rules);
    if (language->endings)
        akin_words(akin_bytes_of(language->endings), add_ending, rules);
    return rules;
}

/* The Turkish stemmer removes only suffixes whose vowels harmonize with the rest, and folding merges front vowels with
 * back ones. Of the folded vowels only a and e still tell which they were, so the last of those decides for all. */
static void restore_turkish(const struct akin_word *word, struct akin_word *out) {
    bool front = true;
    for (size_t i = 0; i < word->len; i++)
        if (word->text[i] == 'a' || word->text[i] == 'e')
            front = word->text[i] == 'e';
    out->len = 0;
    for (size_t i = 0; i < word->len; i++) {
        char c = word->text[i];
        const char *letter = NULL;
        if (c == 'i' && !front)
            letter = "ı";
        else if ((c == 'o' || c == 'u') && front)
            letter = c == 'o' ? "ö" : "ü";
        else if (c == 'g' && i > 0 && strchr("aeiou", word->text[i - 1]))
            letter = "ğ";
        else if (c == 's' && i > 2 && word->text[i - 2] == 'm' && strchr("iu", word->text[i - 1]))
            letter = "ş";
        size_t width = letter ? strlen(letter) : 1;
        memcpy(out->text + out->len, letter ? letter : &c, width);
        out->len += width;
    }
}

static void restore_endings(const struct rules *rules, const struct akin_word *word, struct akin_word *out) {
    memcpy(out->text, word->text, word->len);
    out->len = word->len;
    for (size_t i = 0; i < rules->ending_count; i++) {
        const struct ending *ending = &rules->endings[i];
        size_t at = word->len - ending->plain_len;
        if (word->len > ending->plain_len && memcmp(word->text + at, ending->plain, ending->plain_len) == 0) {
            memcpy(out->text + at, ending->accented.data, ending->accented.len);
            out->len = at + ending->accented.len;
            return;
        }
    }
}

static void take_stem(void *context, struct akin_word *stem) {
    struct akin_word *word = context;
    memcpy(word->text, stem->text, stem->len);
    word->len = stem->len;
}

/* Leaves a stop word empty. A word that the stemmer would remove altogether stays as it is. */
static void run_stemmer(struct rules *rules, struct akin_word *word) {
    if (*stop_slot(rules, akin_hash(word->text, word->len, 0))) {
        word->len = 0;
        return;
    }
    struct akin_word accented;
    if (rules->turkish)
        restore_turkish(word, &accented);
    else
        restore_endings(rules, word, &accented);
    const sb_symbol *stem = sb_stemmer_stem(rules->snowball, (const sb_symbol *)accented.text, (int)accented.len);
    if (!stem)
        abort();
    /* Folded again, for the accents that were put back and those that a stemmer adds. */
    akin_words((struct akin_bytes){(const char *)stem, (size_t)sb_stemmer_length(rules->snowball)}, take_stem, word);
}

/* Fills in the stem of entry->word. False if it differs too much from the word to fit. */
static bool describe_stem(struct entry *entry, const struct akin_word *stem) {
    size_t kept = 0;
    while (kept < AKIN_MIN(stem->len, sizeof entry->word) && stem->text[kept] == ((const char *)entry->word)[kept])
        kept++;
    if (stem->len - kept > MAX_TAIL)
        return false;
    entry->kept = (uint8_t)kept;
    entry->len = (uint8_t)stem->len;
    memcpy(entry->tail, stem->text + kept, stem->len - kept);
    return true;
}

/* `line` is where the word belongs, or NULL if it is too long for the cache. */
__attribute__((noinline)) static bool stem_uncached(struct akin_stemmer *stemmer, unsigned language,
                                                    struct akin_word *word, uint64_t *hash, struct line *line) {
    if (!stemmer->rules[language])
        stemmer->rules[language] = new_rules(&akin_languages[language]);
    struct entry entry = {.language = (uint8_t)language};
    memcpy(entry.word, word->text, sizeof entry.word);
    run_stemmer(stemmer->rules[language], word);
    *hash = entry.hash = akin_hash(word->text, word->len, 0);
    /* A new word starts in second place, so that words seen only once push out no frequent one. */
    if (line && describe_stem(&entry, word))
        line->ways[line->ways[0].word[0] != 0] = entry;
    return word->len > 0;
}

static bool holds(const struct entry *entry, const uint64_t *word, unsigned language) {
    return ((entry->word[0] ^ word[0]) | (entry->word[1] ^ word[1]) | (entry->language ^ language)) == 0;
}

static struct line *line_of(const struct akin_stemmer *stemmer, unsigned language, const struct akin_word *word) {
    uint64_t key[AKIN_WORD_PAD / 8];
    memcpy(key, word->text, sizeof key);
    uint64_t mixed = ((key[0] + language) * 0x9e3779b97f4a7c15 ^ key[1]) * 0xbf58476d1ce4e5b9;
    return &stemmer->cache[mixed >> (64 - CACHE_BITS)];
}

void akin_stem_prefetch(const struct akin_stemmer *stemmer, unsigned language, const struct akin_word *words,
                        size_t count) {
    for (size_t i = 0; i < count; i++)
        __builtin_prefetch(line_of(stemmer, language, &words[i]));
}

bool akin_stem(struct akin_stemmer *stemmer, unsigned language, struct akin_word *word, uint64_t *hash) {
    if (word->len > AKIN_WORD_PAD)
        return stem_uncached(stemmer, language, word, hash, NULL);
    uint64_t key[AKIN_WORD_PAD / 8];
    memcpy(key, word->text, sizeof key);
    struct line *line = line_of(stemmer, language, word);
    if (!holds(&line->ways[0], key, language)) {
        if (!holds(&line->ways[1], key, language))
            return stem_uncached(stemmer, language, word, hash, line);
        *line = (struct line){{line->ways[1], line->ways[0]}};
    }
    const struct entry *entry = &line->ways[0];
    memcpy(word->text + entry->kept, entry->tail, MAX_TAIL);
    word->len = entry->len;
    *hash = entry->hash;
    return entry->len > 0;
}

static pthread_key_t stemmer_key;

static void free_stemmer(void *pointer) {
    struct akin_stemmer *stemmer = pointer;
    for (size_t i = 0; i < AKIN_LANGUAGES; i++) {
        if (stemmer->rules[i])
            sb_stemmer_delete(stemmer->rules[i]->snowball);
        free(stemmer->rules[i]);
    }
    free(stemmer);
}

static void create_key(void) {
    if (pthread_key_create(&stemmer_key, free_stemmer) != 0)
        abort();
}

struct akin_stemmer *akin_stemmer_get(void) {
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, create_key);
    struct akin_stemmer *stemmer = pthread_getspecific(stemmer_key);
    if (!stemmer) {
        stemmer = akin_zalloc(1, sizeof *stemmer);
        stemmer->cache = (struct line *)(stemmer->memory + -(uintptr_t)stemmer->memory % CACHE_LINE);
        pthread_setspecific(stemmer_key, stemmer);
    }
    return stemmer;
}
