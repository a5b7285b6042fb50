#include <jansson.h>
#include <math.h>
#include <string.h>

#include "cli/format.h"
#include "cli/quality/learn.h"
#include "cli/table.h"
#include "lib/base/mem.h"
#include "lib/measure/fit.h"
#include "lib/measure/measure.h"

enum { FEWEST_IN_A_PART = 2 };

/* One side of the split, as real searches rank it. */
struct part {
    struct akin_questions questions;
    double before, after; /* mean nDCG */
    struct akin_estimate gain;
    size_t better, worse;
};

struct tuning {
    struct akin_args *args;
    uint32_t k;
    struct akin_weights before, after;
    struct part training, held_out;
};

struct grading {
    struct akin_questions questions;
    uint32_t k;
    double *ndcgs;
};

static void grade_reply(void *context, size_t position, const Akin__V1__SearchResponse *response) {
    const struct grading *grading = context;
    grading->ndcgs[position] = akin_question_ndcg(&grading->questions.items[position], response, grading->k);
}

static enum akin_code grade(const struct tuning *tuning, struct akin_questions questions, struct akin_weights weights,
                            double **ndcgs, struct akin_err *err) {
    *ndcgs = AKIN_NEW(tuning->args->arena, double, questions.count);
    struct akin_asking asking = {.label = "Measuring",
                                 .weights = weights,
                                 .k = tuning->k,
                                 .mode = AKIN__V1__MODE__MODE_EXACT,
                                 .take = grade_reply,
                                 .context = &(struct grading){questions, tuning->k, *ndcgs}};
    return akin_ask(tuning->args, questions, &asking, err);
}

static enum akin_code measure(const struct tuning *tuning, struct part *part, struct akin_err *err) {
    size_t count = part->questions.count;
    double *before, *after, *gains = AKIN_NEW(tuning->args->arena, double, count);
    AKIN_TRY(grade(tuning, part->questions, tuning->before, &before, err));
    AKIN_TRY(grade(tuning, part->questions, tuning->after, &after, err));
    for (size_t i = 0; i < count; i++) {
        gains[i] = after[i] - before[i];
        part->better += gains[i] > 0;
        part->worse += gains[i] < 0;
    }
    part->before = akin_estimate_mean(before, count).mean;
    part->after = akin_estimate_mean(after, count).mean;
    part->gain = akin_estimate_mean(gains, count);
    return AKIN_OK;
}

static bool is_named(struct akin_strings names, const char *name) {
    for (size_t i = 0; i < names.count; i++)
        if (strcmp(names.items[i], name) == 0)
            return true;
    return false;
}

static enum akin_code choose_fields(struct tuning *tuning, struct akin_err *err) {
    struct akin_arena *arena = tuning->args->arena;
    struct akin_strings named = akin_arg_list(tuning->args, "fields");
    struct akin_strings all = {AKIN_NEW(arena, char *, tuning->before.count), tuning->before.count};
    const char *listed = "";
    tuning->after.items = AKIN_NEW(arena, struct akin_weight, all.count);
    for (size_t i = 0; i < all.count; i++) {
        all.items[i] = tuning->before.items[i].field;
        listed = akin_arena_printf(arena, "%s%s%s", listed, i ? ", " : "", all.items[i]);
        if (named.count == 0 || is_named(named, all.items[i]))
            tuning->after.items[tuning->after.count++].field = all.items[i];
    }
    for (size_t i = 0; i < named.count; i++)
        if (!is_named(all, named.items[i]))
            return akin_fail(err, AKIN_INVALID, "\"%.128s\" is no text field; those are %s", named.items[i], listed);
    if (tuning->after.count < 2)
        return akin_fail(err, AKIN_INVALID, "there is nothing to tune with only the text field %s",
                         tuning->after.items[0].field);
    return AKIN_OK;
}

static enum akin_code split(struct tuning *tuning, struct akin_questions all, struct akin_err *err) {
    if (all.count < (size_t)2 * FEWEST_IN_A_PART)
        return akin_fail(err, AKIN_INVALID,
                         "only %zu of the queries can be used; tuning needs %d, and does well with 100", all.count,
                         2 * FEWEST_IN_A_PART);
    size_t held = (size_t)round(akin_arg_number(tuning->args, "holdout") * (double)all.count);
    held = AKIN_MIN(AKIN_MAX(held, FEWEST_IN_A_PART), all.count - FEWEST_IN_A_PART);
    if (held + FEWEST_IN_A_PART < all.count && all.items[held].rank == all.items[held - 1].rank)
        held++; /* the two directions of one pair */
    tuning->held_out.questions = (struct akin_questions){all.items, held, true};
    tuning->training.questions = (struct akin_questions){all.items + held, all.count - held, true};
    return AKIN_OK;
}

static enum akin_code save(const struct tuning *tuning, struct akin_err *err) {
    struct akin_args *args = tuning->args;
    Akin__V1__UpdateCollectionRequest *request = AKIN_PB(args->arena, update_collection_request);
    request->collection = args->operands[0];
    AKIN_WEIGHTS_SET(args->arena, request, default_weights, update_collection_request, tuning->after);
    if (akin_client_call(args->client, args->arena, "UpdateCollection", request, NULL, err) != AKIN_OK)
        return akin_err_wrap(err, "saving %s", akin_weights_text(args->arena, tuning->after));
    return AKIN_OK;
}

static json_t *part_json(const struct part *part) {
    return json_pack("{sI sf sf sf sf sI sI}", "queries", (json_int_t)part->questions.count, "ndcgBefore", part->before,
                     "ndcgAfter", part->after, "gain", part->gain.mean, "margin", part->gain.margin, "better",
                     (json_int_t)part->better, "worse", (json_int_t)part->worse);
}

static void print_json(const struct tuning *tuning) {
    akin_print_report(json_pack("{so so si so so sb}", "weights", akin_weights_json(tuning->after), "previousWeights",
                                akin_weights_json(tuning->before), "k", (int)tuning->k, "training",
                                part_json(&tuning->training), "heldOut", part_json(&tuning->held_out), "saved",
                                akin_arg_switch(tuning->args, "save")));
}

static void add_row(struct akin_table *table, const char *name, const struct part *part) {
    akin_table_cell(table, "%s", name);
    akin_table_cell(table, "%s", akin_format_count(part->questions.count).text);
    akin_table_cell(table, "%.3f", part->before);
    akin_table_cell(table, "%.3f", part->after);
    akin_table_cell(table, "%+.3f", part->gain.mean);
    akin_table_cell(table, "%zu", part->better);
    akin_table_cell(table, "%zu", part->worse);
}

static void print_text(const struct tuning *tuning) {
    struct akin_arena *arena = tuning->args->arena;
    akin_say("Before: %s", akin_weights_text(arena, tuning->before));
    akin_say("Tuned:  %s", akin_weights_text(arena, tuning->after));
    akin_say("%s", "");
    const struct akin_column columns[] = {{.title = akin_arena_printf(arena, "nDCG@%u", tuning->k)},
                                          {"queries", .right = true},
                                          {"before", .right = true},
                                          {"tuned", .right = true},
                                          {"gain", .right = true},
                                          {"better", .right = true},
                                          {"worse", .right = true}};
    struct akin_table *table = akin_table_new(arena, columns, AKIN_COUNT(columns));
    add_row(table, "training", &tuning->training);
    add_row(table, "held out", &tuning->held_out);
    akin_table_print(table);

    struct akin_estimate gain = tuning->held_out.gain;
    double low = gain.mean - gain.margin, high = gain.mean + gain.margin;
    const char *verdict = high < 0 ? "the tuned weights are worse" : "these queries do not show that tuning helps";
    akin_say("%s", "");
    akin_say("The held-out gain is %+.3f to %+.3f, with 95%% confidence: %s.", low, high,
             low > 0 ? "the tuned weights are better" : verdict);
    if (akin_arg_switch(tuning->args, "save"))
        akin_say("Saved the tuned weights as the defaults of %s.", tuning->args->operands[0]);
    else if (gain.mean > 0)
        akin_say("Nothing was changed. Add --save to make the tuned weights the defaults.");
}

static enum akin_code check_usage(struct akin_args *args, struct akin_err *err) {
    AKIN_TRY(akin_questions_check_flags(args, err));
    if (!akin_arg_given(args, "pairs") && !akin_arg_given(args, "judgements"))
        return akin_usage(args, err, "give --pairs, or --queries with --judgements");
    double holdout = akin_arg_number(args, "holdout");
    if (holdout == 0 || holdout == 1)
        return akin_usage(args, err, "--holdout is %g; use a share between 0 and 1", holdout);
    return AKIN_OK;
}

static enum akin_code run(struct akin_args *args, struct akin_err *err) {
    AKIN_TRY(check_usage(args, err));
    AKIN_TRY(akin_connect(args, AKIN_EXISTING_FOLDER, err));
    struct tuning tuning = {.args = args, .k = (uint32_t)akin_arg_uint(args, "k")};
    struct akin_questions questions;
    AKIN_TRY(akin_default_weights(args, &tuning.before, err));
    AKIN_TRY(choose_fields(&tuning, err));
    AKIN_TRY(akin_questions_gather(args, &questions, err));
    AKIN_TRY(split(&tuning, questions, err));
    AKIN_TRY(akin_learn_weights(args, tuning.training.questions, tuning.k, &tuning.after, err));
    AKIN_TRY(measure(&tuning, &tuning.training, err));
    AKIN_TRY(measure(&tuning, &tuning.held_out, err));
    akin_progress_end();
    if (tuning.training.after == 0)
        return akin_fail(err, AKIN_PRECONDITION, "no weights bring a relevant record into the top %u", tuning.k);
    if (akin_arg_switch(args, "save"))
        AKIN_TRY(save(&tuning, err));
    (akin_arg_switch(args, "json") ? print_json : print_text)(&tuning);
    return AKIN_OK;
}

static const struct akin_flag flags[] = {
    AKIN_QUESTION_FLAGS("1000"),
    {"fields", .type = AKIN_FLAG_TEXT, .value = "FIELD,...", .help = "weigh only these text fields", .commas = true},
    {"k", 'k', AKIN_FLAG_UINT, "N", "the ranks that count", .fallback = "10", .min = 1, .max = AKIN_FIT_MAX_K},
    {"holdout", .type = AKIN_FLAG_NUMBER, .value = "SHARE", .help = "the share of queries kept out of the tuning",
     .fallback = "0.3", .max = 1},
    {"save", .help = "make the tuned weights the collection's defaults"},
    {"json", .help = "print the report as one line of JSON"},
    {0},
};

const struct akin_command akin_tune_command = {
    .name = "tune",
    .section = AKIN_SECTION_SEARCH,
    .summary = "learn field weights from related records or judged queries",
    .operands = "COLLECTION",
    .min_operands = 1,
    .max_operands = 1,
    .description = "Finds the field weights that rank known answers best, by nDCG. It learns from one part of the "
                   "queries, and reports the gain over the collection's default weights on the part held out.\n\n"
                   "In a pair, the first record is the query and the second should be found. Judgements have the "
                   "columns QUERY RECORD GRADE, or TREC's four; a grade above 0 is relevant.",
    .examples = "akin tune papers --pairs citations.tsv\n"
                "akin tune papers --queries queries.jsonl --judgements qrels.tsv --save",
    .flags = flags,
    .shared = akin_client_flags,
    .run = run,
};
