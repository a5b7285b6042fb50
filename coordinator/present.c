#include "coordinator/present.h"

#include <math.h>

#include "coordinator/checks.h"
#include "coordinator/fetch.h"
#include "coordinator/words.h"
#include "lib/base/mem.h"
#include "lib/pb/message.h"
#include "lib/record/record.h"

enum { MOST_TERMS = 8, MOST_MATCHES = 256 };
#define SCORE_TOLERANCE 1e-5
#define ADVICE "lower k and page, or show fewer fields"

struct presentation {
    const struct akin_inquiry *inquiry;
    struct akin_call *call;
    Akin__V1__Hit **hits;
    bool *current;
    size_t bytes;
};

struct shared_term {
    uint64_t key;
    double contribution;
};

static int by_effect(const void *left, const void *right) {
    const struct shared_term *a = left, *b = right;
    int order = AKIN_ORDER(fabs(b->contribution), fabs(a->contribution));
    return order ? order : AKIN_ORDER(a->key, b->key);
}

struct spelling {
    const struct akin_vector *query;
    const struct shared_term *terms;
    Akin__V1__FieldScore *score;
    struct akin_arena *arena;
};

static void spell_word(void *context, const struct akin_word *word) {
    const struct spelling *job = context;
    Akin__V1__FieldScore *score = job->score;
    for (size_t i = 0; i < score->n_terms; i++) {
        if (job->terms[i].key == word->key && !*score->terms[i]->term) {
            score->terms[i]->word = akin_arena_copy(job->arena, word->spelling.data, word->spelling.len);
            score->terms[i]->term = akin_arena_copy(job->arena, word->term.data, word->term.len);
        }
    }
    if (score->matches && score->n_matches < MOST_MATCHES && akin_vector_get(job->query, word->key) > 0) {
        Akin__V1__Match *match = score->matches[score->n_matches++] = AKIN_PB(job->arena, match);
        match->item = (uint32_t)word->item;
        match->start = (uint32_t)word->start;
        match->end = (uint32_t)word->end;
    }
}

static Akin__V1__FieldScore *explain_field(const struct presentation *job, unsigned field,
                                           const Akin__V1__Record *record, const struct akin_vector *vector,
                                           struct akin_arena *scratch) {
    const struct akin_inquiry *inquiry = job->inquiry;
    struct akin_arena *arena = job->call->arena;
    Akin__V1__FieldScore *score = AKIN_PB(arena, field_score);
    struct shared_term *terms =
        akin_arena_alloc(scratch, AKIN_MIN(vector->count, inquiry->vector.count), sizeof *terms);
    size_t count = 0;
    for (uint32_t i = 0; i < vector->count; i++) {
        uint64_t key = vector->keys[i];
        double weight = akin_key_field(key) == field ? akin_vector_get(&inquiry->vector, key) : 0;
        if (weight != 0) {
            terms[count] = (struct shared_term){key, weight * vector->weights[i]};
            score->contribution += terms[count++].contribution;
        }
    }
    score->field = akin_arena_strdup(arena, inquiry->schema->fields[field].name);
    score->weight = inquiry->weights.of[field];
    score->cosine = score->contribution / score->weight;
    if (count == 0)
        return score;

    qsort(terms, count, sizeof *terms, by_effect);
    score->n_terms = AKIN_MIN(count, MOST_TERMS);
    score->terms = AKIN_PB_LIST(arena, term_score, score->n_terms);
    for (size_t i = 0; i < score->n_terms; i++)
        score->terms[i]->contribution = terms[i].contribution;
    if (inquiry->shown >> field & 1)
        score->matches = AKIN_NEW(arena, Akin__V1__Match *, MOST_MATCHES);
    akin_words_of(inquiry->schema, field, record, spell_word,
                  &(struct spelling){&inquiry->vector, terms, score, arena});
    return score;
}

/* Returns the sum of the parts. */
static double explain(const struct presentation *job, const Akin__V1__Record *record, Akin__V1__Hit *hit,
                      struct akin_arena *scratch) {
    const struct akin_inquiry *inquiry = job->inquiry;
    struct akin_doc doc;
    akin_record_analyze(inquiry->schema, record, scratch, &doc);
    struct akin_vector vector = akin_model_weigh(inquiry->model, &doc, scratch);
    hit->explanation = AKIN_NEW(job->call->arena, Akin__V1__FieldScore *, inquiry->schema->count);
    double sum = 0;
    for (unsigned field = 0; field < inquiry->schema->count; field++) {
        if (inquiry->weights.of[field] > 0) {
            hit->explanation[hit->n_explanation] = explain_field(job, field, record, &vector, scratch);
            sum += hit->explanation[hit->n_explanation++]->contribution;
        }
    }
    return sum;
}

static void show(const struct presentation *job, const Akin__V1__Record *record, Akin__V1__Hit *hit) {
    struct akin_arena *arena = job->call->arena;
    hit->fields = AKIN_NEW(arena, Akin__V1__Hit__FieldsEntry *, record->n_fields);
    for (size_t i = 0; i < record->n_fields; i++) {
        int position = akin_schema_find(job->inquiry->schema, record->fields[i]->key);
        if (position < 0 || !(job->inquiry->shown >> position & 1))
            continue;
        Akin__V1__Hit__FieldsEntry *entry = hit->fields[hit->n_fields++] = AKIN_PB(arena, hit__fields_entry);
        entry->key = akin_arena_strdup(arena, record->fields[i]->key);
        entry->value = akin_pb_clone(arena, record->fields[i]->value);
    }
}

static enum akin_code present_hit(void *context, size_t position, const Akin__V1__Record *record,
                                  struct akin_arena *scratch) {
    struct presentation *job = context;
    Akin__V1__Hit *hit = job->hits[position];
    show(job, record, hit);
    job->current[position] =
        !job->inquiry->request->explain || fabs(explain(job, record, hit, scratch) - hit->score) < SCORE_TOLERANCE;
    job->bytes += protobuf_c_message_get_packed_size(&hit->base);
    return akin_check_reply(job->bytes, ADVICE, job->call->err);
}

enum akin_code akin_present(const struct akin_task *task, const struct akin_inquiry *inquiry,
                            Akin__V1__SearchResponse *response, size_t *outdated) {
    *outdated = 0;
    if (!inquiry->shown && !inquiry->request->explain)
        return AKIN_OK;
    struct akin_call *call = task->call;
    size_t count = response->n_hits;
    char **ids = AKIN_NEW(call->arena, char *, count);
    for (size_t i = 0; i < count; i++)
        ids[i] = response->hits[i]->id;
    struct presentation job = {inquiry, call, response->hits, AKIN_NEW(call->arena, bool, count), 0};
    AKIN_TRY(akin_fetch_records(task, ids, count, present_hit, &job));
    response->n_hits = 0;
    for (size_t i = 0; i < count; i++)
        if (job.current[i])
            response->hits[response->n_hits++] = job.hits[i];
    *outdated = count - response->n_hits;
    return akin_check_reply(protobuf_c_message_get_packed_size(&response->base), ADVICE, call->err);
}
