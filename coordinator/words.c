#include "coordinator/words.h"

#include "lib/record/record.h"

struct walk {
    unsigned field;
    size_t item;
    const char *text;
    akin_word_fn visit;
    void *context;
};

static void on_token(void *context, const struct akin_token *token) {
    const struct walk *walk = context;
    walk->visit(walk->context, &(struct akin_word){
                                   .key = akin_term_key(walk->field, token->hash),
                                   .term = token->term,
                                   .spelling = {walk->text + token->start, token->end - token->start},
                                   .item = walk->item,
                                   .start = token->start,
                                   .end = token->end,
                               });
}

void akin_words_of(const struct akin_schema *schema, unsigned field, const Akin__V1__Record *record, akin_word_fn visit,
                   void *context) {
    char *const *texts;
    size_t count = akin_value_texts(akin_record_value(record, schema->fields[field].name), &texts);
    for (size_t item = 0; item < count; item++)
        akin_analyze(schema->fields[field].analyzer, akin_bytes_of(texts[item]), on_token,
                     &(struct walk){field, item, texts[item], visit, context});
}
