#include "tests/unit/unit.h"

#include <pthread.h>
#include <string.h>
#include <utf8proc.h>

#include "lib/base/hash.h"
#include "lib/base/mem.h"
#include "lib/base/utf8.h"
#include "lib/text/analyzer.h"
#include "lib/text/languages.h"

struct listing {
    const char *text;
    struct akin_buf terms, spans;
};

static void list_token(void *context, const struct akin_token *token) {
    struct listing *listing = context;
    assert_true(token->term.len > 0 && akin_utf8_valid(token->term.data, token->term.len));
    assert_int_equal(token->hash, akin_hash(token->term.data, token->term.len, 0));
    assert_true(token->start < token->end && token->end <= strlen(listing->text));
    assert_true(akin_utf8_valid(listing->text + token->start, token->end - token->start));
    const char *bar = listing->terms.len ? "|" : "";
    akin_buf_printf(&listing->terms, "%s%.*s", bar, (int)token->term.len, token->term.data);
    akin_buf_printf(&listing->spans, "%s%.*s", bar, (int)(token->end - token->start), listing->text + token->start);
}

static void free_listing(struct listing *listing) {
    akin_buf_free(&listing->terms);
    akin_buf_free(&listing->spans);
}

static struct listing analyze(const char *type, const char *text) {
    struct listing listing = {.text = text};
    /* Without its NUL, so that a sanitizer sees any read past the end. */
    struct akin_bytes copy = {memcpy(akin_alloc(strlen(text), 1), text, strlen(text)), strlen(text)};
    akin_analyze(akin_analyzer_find(type), copy, list_token, &listing);
    free((void *)copy.data);
    return listing;
}

static void check(const char *type, const char *text, const char *terms) {
    struct listing listing = analyze(type, text);
    assert_string_equal(akin_buf_string(&listing.terms), terms);
    free_listing(&listing);
}

static void check_spans(const char *type, const char *text, const char *spans) {
    struct listing listing = analyze(type, text);
    assert_string_equal(akin_buf_string(&listing.spans), spans);
    free_listing(&listing);
}

static void check_same(const char *type, const char *text, const char *other) {
    struct listing listing = analyze(type, other);
    check(type, text, akin_buf_string(&listing.terms));
    free_listing(&listing);
}

static void simple_splits_and_drops_nothing(void **state) {
    check("simple", "The C_2 graph-cuts, don't!", "the|c|2|graph|cuts|don|t");
    check("simple", "@az[`AZ{/09:", "az|az|09");
    check("simple", "", "");
    check("simple", " \t—😀 ", "");
}

static void folding_is_nfkc_without_case_or_accents(void **state) {
    check("simple", "Peñaloza Pen\u0303aloza PEÑALOZA", "penaloza|penaloza|penaloza");
    check("simple", "ﬁne ＡＢＣ x² Straße 𝐁old İstanbul Ⅳ", "fine|abc|x2|strasse|bold|istanbul|iv");
    check("simple", "Søren Đặng Łódź Æsir œuf Þór Işık Ħal", "soren|dang|lodz|aesir|oeuf|thor|isik|hal");
    check("simple", "ΟΔΟΣ οδός Ёлка новый новыи\u0306", "οδοσ|οδοσ|елка|новый|новый");
    check("simple", "soft\u00adhyphen zero\u200bwidth Akin™ Hawaiʻi", "softhyphen|zero|width|akin|tm|hawai|i");
    check_same("simple", "كَتَبَ كـتب שָׁלוֹם", "كتب كتب שלום");
}

static void marks_that_spell_are_kept(void **state) {
    check("simple", "काम कम कमी น้ำใจ", "काम|कम|कमी|น้\u0e4dาใจ");
    check_same("simple", "\u0b95\u0bc6\u0bbe", "\u0b95\u0bca");
    check_same("simple", "\u0915\u094d\u093c", "\u0915\u093c\u094d");
    check("simple", "\u093f a", "a");
}

static void every_type_pairs_cjk(void **state) {
    for (size_t i = 0; akin_analyzer_name(i); i++)
        check(akin_analyzer_name(i), "相似; 猫", "相似|猫");
    check("english", "向量相似度 GPUs加速", "向量|量相|相似|似度|gpus|加速");
    check("simple", "ガス カス カ\u3099ス ｶﾞｽ データ・人々", "ガス|カス|ガス|ガス|デー|ータ|人々");
    check("simple", "한국어 \u1112\u1161\u11ab\u1100\u116e\u11a8", "한국|국어|한국");
    check_spans("simple", "x向カ\u3099𠮷 é.", "x|向カ\u3099|カ\u3099𠮷|é");
}

static void english_drops_function_words_and_stems(void **state) {
    check("english", "The running of systems is not a fire bill", "run|system|fire|bill");
    check("english", "Moore's law doesn’t hold, we've won", "moor|law|hold|won");
    check("english", "T cells and vitamin D; O'Reilly", "t|cell|vitamin|d|o|reilli");
    check("english", "internationalization internationalized dying", "internation|internation|die");
    check_spans("english", "The Naïve  cuts", "Naïve|cuts");
}

static void accents_never_decide_a_stem(void **state) {
    check("spanish", "la educación educacion educaciones", "educ|educ|educ");
    check("french", "l'université générées generees générer", "univers|gener|gener|gener");
    check("portuguese", "informação informacao informações", "inform|inform|inform");
    check("german", "die Häuser für Hauser Haus", "haus|haus|haus");
    check("turkish", "kitapları kitaplari gözlerimiz", "kitap|kitap|goz");
    check("russian", "новый и новые", "нов|нов");
    check("romanian", "informaţiile informațiile", "inform|inform");
}

static void long_words_are_cut(void **state) {
    struct akin_buf text = {0}, term = {0};
    const char *letters[] = {"a", "ж", "𐐨"};
    for (size_t i = 0; i < AKIN_COUNT(letters); i++) {
        for (size_t count = 1; count < 300; count++) {
            akin_buf_text(&text, letters[i]);
            akin_buf_text(&term, count <= 128 ? letters[i] : "");
            check("simple", text.data, term.data);
            check_spans("turkish", text.data, text.data);
        }
        akin_buf_free(&text);
        akin_buf_free(&term);
    }
}

static void one_person_has_one_set_of_terms(void **state) {
    check("names", "Christopher Manning", "christopher|manning|christopher manning");
    check("names", "Manly", "manly");
    check("names", "J. Smith", "smith|j smith");
    static const char *const spellings[][5] = {
        {"Anna Peñaloza", "Penaloza, Anna", "PEÑALOZA,ANNA", "Anna Penaloza et al.", "Anna Penaloza and others"},
        {"J. P. Serre", "Serre, J.-P.", "Serre J.P.", "serre,j.p."},
        {"JA Smith", "Smith JA", "Smith, JA"},
        {"Jean-Pierre Serre", "Serre, Jean Pierre"},
        {"Martin Luther King Jr.", "King, Jr., Martin Luther", "King, Martin Luther, Jr.", "King Jr., Martin Luther",
         "Martin Luther King, Jr."},
        {"Johannes D. van der Waals", "van der Waals, Johannes D.", "Waals, Johannes D. van der"},
        {"Gabriel José García Márquez", "García Márquez, Gabriel José"},
        {"Conor O'Brien", "O’Brien, Conor", "Conor OBrien", "Conor O'Brien's"},
        {"Timothy C. Beers", "Beers, Timothy C."},
        {"Wei Li", "Li, Wei", "LI, Wei", "Li, WEI"},
    };
    for (size_t person = 0; person < AKIN_COUNT(spellings); person++)
        for (size_t i = 1; i < AKIN_COUNT(spellings[0]) && spellings[person][i]; i++)
            check_same("names", spellings[person][i], spellings[person][0]);
    check_spans("names", "King, Jr., Martin", "Martin|King|King, Jr., Martin");
}

static void people_in_one_string_are_told_apart(void **state) {
    const char *full[] = {"Ann Lee; Bo Wu; Cy Fox",     "Lee, Ann and Wu, Bo and Fox, Cy", "Ann Lee, Bo Wu, Cy Fox",
                          "Ann Lee, Bo Wu and Cy Fox",  "Ann Lee, Bo Wu, & Cy Fox",        "Lee, Ann, Wu, Bo, Fox, Cy",
                          "Lee, Ann, Bo Wu, and Cy Fox"};
    for (size_t i = 0; i < AKIN_COUNT(full); i++)
        check("names", full[i], "ann|lee|ann lee|bo|wu|bo wu|cy|fox|cy fox");
    const char *abbreviated[] = {"Lee, A. B., van Wu, C.", "Lee A.B., van Wu C.", "A. B. Lee, C. van Wu"};
    for (size_t i = 0; i < AKIN_COUNT(abbreviated); i++)
        check("names", abbreviated[i], "lee|ab lee|van|wu|c van wu");
    check("names", "王小明，张 伟", "王小|小明|王小明|张|伟|张伟");
}

/* A soft hyphen is invisible, but takes its word off the fast path. */
static void both_paths_agree_at_every_alignment(void **state) {
    uint64_t seed = 1;
    for (int round = 0; round < 2000; round++) {
        struct akin_buf ascii = {0}, slowed = {0};
        for (uint64_t left = 1 + akin_random(&seed) % 300; left; left--) {
            uint64_t draw = akin_random(&seed);
            char c = (char)(draw % 4 ? "eTaoinS5"[draw / 4 % 8] : 1 + draw / 4 % 127);
            akin_buf_char(&ascii, c);
            akin_buf_printf(&slowed, "%c\u00ad", c);
        }
        check_same("simple", ascii.data, slowed.data);
        akin_buf_free(&ascii);
        akin_buf_free(&slowed);
    }
}

static void add_term_hash(void *context, const struct akin_token *token) {
    uint64_t *digest = context;
    *digest = akin_hash(token->term.data, token->term.len, *digest ^ token->hash);
}

static void every_character_is_handled(void **state) {
    uint64_t digest = 0;
    for (int32_t point = 1; point < 0x32000; point++) {
        char text[8] = "x";
        if (!utf8proc_codepoint_valid(point))
            continue;
        utf8proc_encode_char(point, (utf8proc_uint8_t *)text + 1);
        struct listing once = analyze("simple", text);
        check("simple", once.terms.data, once.terms.data); /* folding twice changes nothing */
        free_listing(&once);
        akin_analyze(akin_analyzer_find("names"), akin_bytes_of(text), add_term_hash, &digest);
    }
}

/* More words than the cache holds, in languages that stem them differently. */
static void *digest_words(void *digest) {
    static const char *const types[] = {"english", "german", "spanish"}, *const endings[] = {"ies", "ung", "acion",
                                                                                             "y"};
    for (unsigned i = 0; i < 120000; i++) {
        uint64_t seed = i % 40000, draw = akin_random(&seed);
        char word[16] = "";
        for (size_t at = 0; at < 3 + draw % 5; at++)
            word[at] = "abeilnorstu"[akin_random(&seed) % 11];
        strncat(word, endings[draw / 5 % 4], 6);
        akin_analyze(akin_analyzer_find(types[i % 3]), akin_bytes_of(word), add_term_hash, digest);
    }
    return NULL;
}

static void the_cache_changes_nothing(void **state) {
    uint64_t cold = 0, warm = 0, other_thread = 0;
    pthread_t thread;
    assert_int_equal(pthread_create(&thread, NULL, digest_words, &other_thread), 0);
    digest_words(&cold);
    digest_words(&warm);
    pthread_join(thread, NULL);
    assert_int_equal(cold, warm);
    assert_int_equal(cold, other_thread);
}

/* Stored collections hold terms, so a change to these tables needs a new AKIN_ANALYZER_VERSION. */
static void the_tables_are_those_of_this_version(void **state) {
    uint64_t digest = 0;
    for (const struct akin_language *language = akin_languages; language < akin_languages + AKIN_LANGUAGES;
         language++) {
        const char *tables[] = {language->name, language->stop_words, language->endings};
        for (size_t i = 0; i < AKIN_COUNT(tables); i++)
            digest = tables[i] ? akin_hash(tables[i], strlen(tables[i]), digest) : digest + 1;
        if (language->stop_words)
            check(language->name, language->stop_words, "");
    }
    assert_int_equal(AKIN_ANALYZER_VERSION, 1);
    assert_int_equal(digest, 0xf27d649aad428834);
}

static void only_text_types_are_found(void **state) {
    assert_null(akin_analyzer_find("tag"));
    assert_null(akin_analyzer_find("English"));
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(simple_splits_and_drops_nothing),
        cmocka_unit_test(folding_is_nfkc_without_case_or_accents),
        cmocka_unit_test(marks_that_spell_are_kept),
        cmocka_unit_test(every_type_pairs_cjk),
        cmocka_unit_test(english_drops_function_words_and_stems),
        cmocka_unit_test(accents_never_decide_a_stem),
        cmocka_unit_test(long_words_are_cut),
        cmocka_unit_test(one_person_has_one_set_of_terms),
        cmocka_unit_test(people_in_one_string_are_told_apart),
        cmocka_unit_test(both_paths_agree_at_every_alignment),
        cmocka_unit_test(every_character_is_handled),
        cmocka_unit_test(the_cache_changes_nothing),
        cmocka_unit_test(the_tables_are_those_of_this_version),
        cmocka_unit_test(only_text_types_are_found),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
