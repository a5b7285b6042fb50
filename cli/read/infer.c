#include "cli/read/infer.h"

#include <ctype.h>
#include <string.h>

#include "cli/read/nested.h"
#include "cli/read/numbers.h"
#include "lib/base/hash.h"
#include "lib/base/mem.h"
#include "lib/record/record.h"

enum { MAX_TAG_BYTES = 60, MAX_LABELS_BYTES = 200, EXAMPLE_BYTES = 40 };

struct survey {
    size_t numbers;          /* values that the file marks as numbers */
    size_t texts, numerals;  /* strings that are not blank, and those among them that read as numbers */
    size_t nested, nameless; /* JSON objects and mixed lists, and those among them with no text to take */
    size_t bytes, words, links;
    size_t distinct;
    const char *not_number; /* the first string that is neither a number nor a word for nothing */
    const char *currency;
    uint64_t *hashes;
    size_t capacity;
};

/* Runs of two or more letters. Three characters of a script without spaces count as one. */
static size_t count_words(const char *text) {
    size_t words = 0;
    size_t wide = 0;
    size_t run = 0;
    for (const unsigned char *at = (const unsigned char *)text; *at; at++) {
        wide += *at >= 0xe3 && *at <= 0xed;
        run = *at == ' ' || *at == '\n' ? 0 : run + (isalpha(*at) || *at >= 0x80);
        words += run == 2 && (isalpha(*at) || *at >= 0x80);
    }
    return words + wide / 3;
}

static bool is_link(const char *text) {
    size_t scheme = strspn(text, "abcdefghijklmnopqrstuvwxyz");
    return (scheme && strncmp(text + scheme, "://", 3) == 0) || (*text == '/' && !strchr(text, ' ')) ||
           (isupper((unsigned char)*text) && strncmp(text + 1, ":\\", 2) == 0);
}

static bool is_numeral(struct survey *survey, const char *text, char decimal, bool year) {
    double number;
    if (year && akin_find_year(text, &number))
        return true;
    if (!akin_number_of(text, decimal, &number) || akin_looks_like_code(text))
        return false;
    const char *currency = akin_currency_of(text);
    survey->currency = survey->currency ? survey->currency : currency;
    return !currency || currency == survey->currency;
}

static void survey_text(struct survey *survey, const char *text, char decimal, bool year) {
    if (!*text)
        return;
    size_t len = strlen(text);
    size_t words = count_words(text);
    survey->hashes = akin_grow(survey->hashes, &survey->capacity, survey->texts + 1, sizeof *survey->hashes);
    survey->hashes[survey->texts++] = akin_hash(text, len, 0);
    survey->bytes += len;
    survey->words += words;
    survey->links += is_link(text);
    if (is_numeral(survey, text, decimal, year))
        survey->numerals++;
    else if (!survey->not_number && !akin_means_nothing(text))
        survey->not_number = text;
}

static int compare_hashes(const void *a, const void *b) {
    return AKIN_ORDER(*(const uint64_t *)a, *(const uint64_t *)b);
}

static struct survey take_survey(struct akin_arena *arena, const struct akin_sample *sample) {
    struct survey survey = {0};
    char decimal = akin_infer_decimal(sample) == ',' ? ',' : '.';
    bool year = strcmp(akin_name_key(arena, sample->name), "year") == 0;
    for (size_t i = 0; i < sample->count; i++) {
        const Akin__V1__Value *value = &sample->cells[i]->value;
        char *const *texts;
        size_t count = akin_value_texts(value, &texts);
        if (value->kind_case == AKIN__V1__VALUE__KIND_JSON) {
            struct akin_strings names = {0};
            bool named = akin_nested_texts(arena, akin_bytes_of(value->json), &names, NULL);
            survey.nested += !named || strchr(value->json, '{');
            survey.nameless += !named && !akin_nested_prose(arena, akin_bytes_of(value->json));
            texts = names.items;
            count = names.count;
        }
        const double *numbers;
        survey.numbers += akin_value_numbers(value, &numbers) > 0;
        for (size_t item = 0; item < count; item++)
            survey_text(&survey, texts[item], decimal, year);
    }
    if (survey.texts)
        qsort(survey.hashes, survey.texts, sizeof *survey.hashes, compare_hashes);
    for (size_t i = 0; i < survey.texts; i++)
        survey.distinct += i == 0 || survey.hashes[i] != survey.hashes[i - 1];
    free(survey.hashes);
    survey.hashes = NULL;
    return survey;
}

char akin_infer_decimal(const struct akin_sample *sample) {
    if (sample->decimal || sample->typed)
        return (char)(sample->decimal ? sample->decimal : '.');
    for (size_t i = 0; i < sample->count; i++) {
        const Akin__V1__Value *value = &sample->cells[i]->value;
        double number;
        if (value->kind_case != AKIN__V1__VALUE__KIND_TEXT)
            continue;
        bool point = akin_number_of(value->text, '.', &number);
        if (point != akin_number_of(value->text, ',', &number))
            return point ? '.' : ',';
    }
    return 0;
}

/* Among the side columns of a publication, only a few names still mean searchable text. */
static enum akin_hint hint_for(struct akin_arena *arena, const struct akin_sample *sample) {
    enum akin_hint hint = akin_hint_of(arena, sample->name);
    const char *key = akin_name_key(arena, sample->name);
    if (hint == AKIN_HINT_NONE && strcmp(key, akin_name_key(arena, sample->column)) == 0)
        hint = akin_hint_of(arena, sample->column);
    bool side = sample->publication && !akin_word_rank("title authors author abstract keywords", key) &&
                !(hint == AKIN_HINT_BODY && strcmp(key, akin_name_last_word(arena, sample->name)) == 0);
    return side && hint <= AKIN_HINT_PEOPLE ? AKIN_HINT_NONE : hint;
}

static bool is_number(const struct survey *survey, const struct akin_sample *sample, enum akin_hint hint) {
    if (survey->not_number || survey->nested || !(survey->numbers || survey->numerals))
        return false;
    if (sample->typed)
        return hint == AKIN_HINT_AMOUNT || (survey->numbers && !(sample->publication && hint == AKIN_HINT_CODE));
    /* A date, an article number or an e-print id may be all digits in one export and not in the next. */
    if (sample->publication)
        return hint == AKIN_HINT_AMOUNT;
    return hint != AKIN_HINT_CODE && hint != AKIN_HINT_BODY && strcmp(sample->name, "title") != 0;
}

/* For strings that the column's name does not settle. */
static const char *type_by_shape(const struct survey *survey, const struct akin_sample *sample, enum akin_hint hint) {
    size_t texts = survey->texts;
    bool brief = survey->bytes <= texts * MAX_TAG_BYTES;
    bool repeats = survey->distinct * 4 <= texts;
    bool prose = survey->words >= texts * 4 && !(repeats && brief && texts >= 20);
    size_t phrase_words = hint == AKIN_HINT_THING ? 1 : texts >= 20 ? 2 : 3;
    bool phrases = survey->words >= texts * phrase_words && survey->distinct * 10 > texts * 8;
    bool words = survey->numerals * 2 < texts;
    if ((!sample->publication && (prose || phrases)) || (sample->wants_text && words))
        return "english";
    return brief && texts ? "tag" : "stored";
}

static const char *type_of_strings(const struct survey *survey, const struct akin_sample *sample, enum akin_hint hint) {
    if (survey->nameless || survey->links * 2 > survey->texts)
        return survey->nameless || strcmp(sample->name, "doi") != 0 ? "stored" : "tag";
    if (hint == AKIN_HINT_PEOPLE)
        return "names";
    if (survey->nested)
        return strcmp(sample->name, "abstract") == 0 ? "english" : "stored";
    if (hint == AKIN_HINT_BODY || hint == AKIN_HINT_TEXT)
        return "english";
    if (hint != AKIN_HINT_NONE && hint != AKIN_HINT_THING && survey->bytes <= survey->texts * MAX_LABELS_BYTES)
        return "tag";
    return type_by_shape(survey, sample, hint);
}

struct akin_choice akin_infer_type(struct akin_arena *arena, const struct akin_sample *sample) {
    struct akin_arena scratch = {0};
    struct survey survey = take_survey(&scratch, sample);
    if (survey.not_number)
        survey.not_number = akin_arena_printf(arena, "%.*s", EXAMPLE_BYTES, survey.not_number);
    akin_arena_free(&scratch);
    enum akin_hint hint = hint_for(arena, sample);
    if (is_number(&survey, sample, hint))
        return (struct akin_choice){"number",
                                    survey.currency ? akin_arena_printf(arena, "in %s", survey.currency) : NULL};
    struct akin_choice choice = {type_of_strings(&survey, sample, hint), NULL};
    bool mostly_numbers = (survey.numbers + survey.numerals) * 2 >= survey.numbers + survey.texts;
    if (survey.not_number && hint != AKIN_HINT_CODE &&
        ((mostly_numbers && !sample->publication) || hint == AKIN_HINT_AMOUNT) && strcmp(choice.type, "tag") == 0)
        choice.reason = akin_arena_printf(arena, "\"%s\" is no number", survey.not_number);
    return choice;
}

/* Each list has only words that are rare in the other languages. */
static const struct {
    const char *type, *words;
} languages[] = {
    {"english", "the of and to with that is for are this"},
    {"german", "und das ist mit von für nicht eine auf wird"},
    {"french", "les et une dans pour est sur avec aux qui"},
    {"spanish", "el los las y más pero sus muy hay también"},
    {"italian", "il di che della per non gli sono nel delle"},
    {"portuguese", "não uma com ao em os são mais também pelo"},
    {"dutch", "het een van voor zijn niet ook wordt naar aan"},
    {"swedish", "och att för är inte från till ett också av"},
    {"russian", "и на что это как не для по из от"},
};

_Static_assert(AKIN_COUNT(languages) <= AKIN_COUNT((struct akin_language_tally){0}.hits), "a count for each language");

static void tally_text(struct akin_language_tally *tally, const char *text) {
    enum { WORDS_A_VALUE = 50 };
    char word[12];
    for (size_t seen = 0; *text && seen < WORDS_A_VALUE; seen++, tally->words++) {
        size_t len = strcspn(text, " \n");
        if (len < sizeof word) {
            memcpy(word, text, len);
            word[len] = '\0';
            for (size_t i = 0; i < AKIN_COUNT(languages); i++)
                tally->hits[i] += akin_word_rank(languages[i].words, word) > 0;
        }
        text += len + strspn(text + len, " \n");
    }
}

void akin_tally_language(struct akin_language_tally *tally, const struct akin_sample *sample) {
    enum { VALUES = 200 };
    for (size_t i = 0; i < sample->count; i += sample->count / VALUES + 1) {
        char *const *texts;
        if (akin_value_texts(&sample->cells[i]->value, &texts))
            tally_text(tally, texts[0]);
    }
}

const char *akin_tallied_language(const struct akin_language_tally *tally) {
    size_t best = 0;
    for (size_t i = 1; i < AKIN_COUNT(languages); i++)
        if (tally->hits[i] > tally->hits[best])
            best = i;
    size_t hits = tally->hits[best];
    return languages[hits >= 8 && hits * 40 >= tally->words && hits > tally->hits[0] * 2 ? best : 0].type;
}
