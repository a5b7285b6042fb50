#include <jansson.h>
#include <math.h>
#include <string.h>

#include "cli/format.h"
#include "cli/quality/ask.h"
#include "cli/table.h"
#include "lib/base/limits.h"
#include "lib/base/mem.h"
#include "lib/measure/measure.h"

/* A way to search. `setting` is the visit count or the asked recall. */
struct plan {
    const char *name;
    Akin__V1__Mode mode;
    double setting;
};

/* How one plan did under one set of weights: sums while its searches run, and then means. */
struct row {
    struct akin_weights weights;
    struct plan plan;
    size_t answerable; /* the queries that have any hit; recall and NAG are over these */
    double recall, nag, ndcg, exact, records_scored;
    double mean_ms, median_ms, p99_ms;
};

struct evaluation {
    struct akin_args *args;
    uint32_t k;
    struct akin_questions questions;
    struct akin_weights *weight_sets;
    struct plan *plans;
    struct row *rows;
    size_t set_count, plan_count, row_count;
    struct akin_scores *truths; /* for each question, under the current weights */
    double *times;              /* likewise, under the current plan */
};

static bool mode_chosen(const struct akin_args *args, const char *name) {
    struct akin_strings modes = akin_arg_list(args, "mode");
    for (size_t i = 0; i < modes.count; i++)
        if (strcmp(modes.items[i], name) == 0)
            return true;
    return modes.count == 0;
}

/* One plan for each number that the flag lists. */
static enum akin_code add_plans(struct evaluation *evaluation, struct plan plan, const char *flag,
                                struct akin_err *err) {
    struct akin_strings settings = akin_arg_list(evaluation->args, flag);
    bool visits = plan.mode == AKIN__V1__MODE__MODE_CLUSTERS;
    for (size_t i = 0; i < settings.count; i++) {
        if (!akin_parse_number(settings.items[i], &plan.setting) || plan.setting <= 0 ||
            plan.setting > (visits ? UINT32_MAX : 1) || (visits && plan.setting != floor(plan.setting)))
            return akin_usage(evaluation->args, err, "--%s has \"%.60s\"; use %s", flag, settings.items[i],
                              visits ? "whole numbers from 1" : "numbers above 0 and at most 1");
        if (mode_chosen(evaluation->args, plan.name))
            evaluation->plans[evaluation->plan_count++] = plan;
    }
    return AKIN_OK;
}

static enum akin_code choose_plans(struct evaluation *evaluation, struct akin_err *err) {
    struct akin_args *args = evaluation->args;
    size_t most = 1 + akin_arg_list(args, "recall").count + akin_arg_list(args, "visit").count;
    evaluation->plans = AKIN_NEW(args->arena, struct plan, most);
    if (mode_chosen(args, "exact"))
        evaluation->plans[evaluation->plan_count++] = (struct plan){"exact", AKIN__V1__MODE__MODE_EXACT, 0};
    AKIN_TRY(add_plans(evaluation, (struct plan){"auto", AKIN__V1__MODE__MODE_AUTO, 0}, "recall", err));
    return add_plans(evaluation, (struct plan){"clusters", AKIN__V1__MODE__MODE_CLUSTERS, 0}, "visit", err);
}

static enum akin_code parse_weight_sets(struct evaluation *evaluation, struct akin_err *err) {
    struct akin_args *args = evaluation->args;
    struct akin_strings sets = akin_arg_list(args, "weights");
    evaluation->weight_sets = AKIN_NEW(args->arena, struct akin_weights, sets.count + 1 + AKIN_MAX_FIELDS);
    evaluation->set_count = sets.count;
    for (size_t i = 0; i < sets.count; i++) {
        AKIN_TRY(
            akin_weights_parse(args, akin_split(args->arena, sets.items[i], ','), &evaluation->weight_sets[i], err));
        if (evaluation->weight_sets[i].count == 0)
            return akin_usage(args, err, "--weights is empty; use FIELD=WEIGHT,...");
    }
    return AKIN_OK;
}

/* The defaults, then sets that lean on one field each, as the paper's 0.6, 0.2, 0.2 do. */
static void add_usual_sets(struct evaluation *evaluation, struct akin_weights defaults) {
    evaluation->weight_sets[evaluation->set_count++] = defaults;
    for (size_t i = 0; i < defaults.count && defaults.count > 1; i++)
        evaluation->weight_sets[evaluation->set_count++] =
            akin_weights_leaning(evaluation->args->arena, defaults, i, defaults.count == 2 ? 0.8 : 0.6);
}

static struct akin_scores scores_of(const Akin__V1__SearchResponse *response, uint32_t k, float *values) {
    size_t count = AKIN_MIN(response->n_hits, k);
    for (size_t i = 0; i < count; i++)
        values[i] = response->hits[i]->score;
    return (struct akin_scores){values, count};
}

static void take_truth(void *context, size_t position, const Akin__V1__SearchResponse *response) {
    struct evaluation *evaluation = context;
    evaluation->truths[position] =
        scores_of(response, evaluation->k, AKIN_NEW(evaluation->args->arena, float, response->n_hits));
}

static void take_reply(void *context, size_t position, const Akin__V1__SearchResponse *response) {
    struct evaluation *evaluation = context;
    struct row *row = &evaluation->rows[evaluation->row_count];
    float values[AKIN_MAX_K];
    struct akin_scores found = scores_of(response, evaluation->k, values), truth = evaluation->truths[position];
    if (truth.count) {
        row->answerable++;
        row->recall += (double)akin_competitive_recall(found, truth) / (double)truth.count;
        /* The service cannot name the furthest records. They score 0 wherever k records share no term with a query. */
        row->nag += akin_nag(found, truth, 0);
    }
    if (evaluation->questions.judged)
        row->ndcg += akin_question_ndcg(&evaluation->questions.items[position], response, evaluation->k);
    row->exact += response->exact;
    row->records_scored += (double)response->records_scored;
    evaluation->times[position] = response->took_ms;
}

static int compare_times(const void *a, const void *b) {
    return AKIN_ORDER(*(const double *)a, *(const double *)b);
}

static void finish_row(struct row *row, double *times, size_t count) {
    row->recall = row->answerable ? row->recall / (double)row->answerable : 1;
    row->nag = row->answerable ? row->nag / (double)row->answerable : 1;
    row->ndcg /= (double)count;
    row->exact /= (double)count;
    row->records_scored /= (double)count;
    qsort(times, count, sizeof *times, compare_times);
    row->mean_ms = akin_estimate_mean(times, count).mean;
    row->median_ms = times[(count - 1) / 2];
    row->p99_ms = times[(count * 99 - 1) / 100];
}

/* The exact answers come first, which also warms the caches for every plan alike. */
static enum akin_code try_weights(struct evaluation *evaluation, struct akin_weights weights, const char *label,
                                  struct akin_err *err) {
    struct akin_asking asking = {.label = label,
                                 .weights = weights,
                                 .k = evaluation->k,
                                 .mode = AKIN__V1__MODE__MODE_EXACT,
                                 .filter = akin_arg_text(evaluation->args, "filter"),
                                 .take = take_truth,
                                 .context = evaluation};
    AKIN_TRY(akin_ask(evaluation->args, evaluation->questions, &asking, err));
    asking.one_by_one = true;
    asking.take = take_reply;
    for (const struct plan *plan = evaluation->plans; plan < evaluation->plans + evaluation->plan_count; plan++) {
        evaluation->rows[evaluation->row_count] = (struct row){.weights = weights, .plan = *plan};
        asking.mode = plan->mode;
        asking.visit = plan->mode == AKIN__V1__MODE__MODE_CLUSTERS ? (uint32_t)plan->setting : 0;
        asking.recall = plan->mode == AKIN__V1__MODE__MODE_AUTO ? plan->setting : 0;
        AKIN_TRY(akin_ask(evaluation->args, evaluation->questions, &asking, err));
        finish_row(&evaluation->rows[evaluation->row_count++], evaluation->times, evaluation->questions.count);
    }
    return AKIN_OK;
}

static json_t *row_json(const struct row *row, bool judged) {
    json_t *object = json_pack("{so ss}", "weights", akin_weights_json(row->weights), "mode", row->plan.name);
    if (row->plan.mode == AKIN__V1__MODE__MODE_CLUSTERS)
        json_object_set_new(object, "visit", json_integer((json_int_t)row->plan.setting));
    if (row->plan.mode == AKIN__V1__MODE__MODE_AUTO)
        json_object_set_new(object, "askedRecall", json_real(row->plan.setting));
    json_object_update_new(object, json_pack("{sI sf sf sf sf sf sf sf}", "queriesWithHits",
                                             (json_int_t)row->answerable, "recall", row->recall, "nag", row->nag,
                                             "exactShare", row->exact, "recordsScored", row->records_scored, "meanMs",
                                             row->mean_ms, "p50Ms", row->median_ms, "p99Ms", row->p99_ms));
    if (judged)
        json_object_set_new(object, "ndcg", json_real(row->ndcg));
    return object;
}

static void print_json(const struct evaluation *evaluation) {
    json_t *rows = json_array();
    for (size_t i = 0; i < evaluation->row_count; i++)
        json_array_append_new(rows, row_json(&evaluation->rows[i], evaluation->questions.judged));
    akin_print_report(json_pack("{ss sI si so}", "collection", evaluation->args->operands[0], "queries",
                                (json_int_t)evaluation->questions.count, "k", (int)evaluation->k, "results", rows));
}

static void add_cells(struct akin_table *table, const struct row *row, bool judged) {
    if (row->plan.mode == AKIN__V1__MODE__MODE_EXACT)
        akin_table_cell(table, "%s", row->plan.name);
    else
        akin_table_cell(table, "%s, %s %.10g", row->plan.name,
                        row->plan.mode == AKIN__V1__MODE__MODE_AUTO ? "recall" : "visit", row->plan.setting);
    akin_table_cell(table, "%.3f", row->recall);
    akin_table_cell(table, "%.3f", row->nag);
    akin_table_cell(table, "%.3f", row->mean_ms);
    akin_table_cell(table, "%.3f", row->median_ms);
    akin_table_cell(table, "%.3f", row->p99_ms);
    akin_table_cell(table, "%s", akin_format_count((uint64_t)round(row->records_scored)).text);
    akin_table_cell(table, "%.0f%%", 100 * row->exact);
    if (judged)
        akin_table_cell(table, "%.3f", row->ndcg);
}

static void print_tables(const struct evaluation *evaluation) {
    static const struct akin_column columns[] = {
        {.title = "mode"},          {"recall", .right = true}, {"NAG", .right = true},
        {"mean ms", .right = true}, {"p50 ms", .right = true}, {"p99 ms", .right = true},
        {"scored", .right = true},  {"exact", .right = true},  {"nDCG", .right = true}};
    struct akin_arena *arena = evaluation->args->arena;
    size_t count = evaluation->questions.count;
    bool judged = evaluation->questions.judged;
    akin_say("%s: %s quer%s, k = %u", evaluation->args->operands[0], akin_format_count(count).text,
             count == 1 ? "y" : "ies", evaluation->k);
    for (const struct row *row = evaluation->rows; row < evaluation->rows + evaluation->row_count;) {
        akin_say("%s", "");
        akin_say("%s%s", akin_weights_text(arena, row->weights),
                 row->answerable < count ? akin_arena_printf(arena, " (%zu with no hits)", count - row->answerable)
                                         : "");
        struct akin_table *table = akin_table_new(arena, columns, AKIN_COUNT(columns) - !judged);
        for (size_t i = 0; i < evaluation->plan_count; i++)
            add_cells(table, row++, judged);
        akin_table_print(table);
    }
}

static enum akin_code run(struct akin_args *args, struct akin_err *err) {
    struct evaluation evaluation = {.args = args, .k = (uint32_t)akin_arg_uint(args, "k")};
    AKIN_TRY(akin_questions_check_flags(args, err));
    AKIN_TRY(choose_plans(&evaluation, err));
    AKIN_TRY(parse_weight_sets(&evaluation, err));
    AKIN_TRY(akin_connect(args, AKIN_EXISTING_FOLDER, err));
    struct akin_weights defaults;
    AKIN_TRY(akin_default_weights(args, &defaults, err));
    if (evaluation.set_count == 0)
        add_usual_sets(&evaluation, defaults);
    AKIN_TRY(akin_questions_gather(args, &evaluation.questions, err));

    evaluation.rows = AKIN_NEW(args->arena, struct row, evaluation.set_count * evaluation.plan_count);
    evaluation.truths = AKIN_NEW(args->arena, struct akin_scores, evaluation.questions.count);
    evaluation.times = AKIN_NEW(args->arena, double, evaluation.questions.count);
    for (size_t i = 0; i < evaluation.set_count; i++)
        AKIN_TRY(try_weights(&evaluation, evaluation.weight_sets[i],
                             akin_arena_printf(args->arena, "Weights %zu of %zu", i + 1, evaluation.set_count), err));
    akin_progress_end();
    (akin_arg_switch(args, "json") ? print_json : print_tables)(&evaluation);
    return AKIN_OK;
}

static const struct akin_flag flags[] = {
    {"weights", 'w', AKIN_FLAG_TEXT, "FIELD=WEIGHT,...",
     "a set of weights to try (default: the collection's, then one leaning on each field)", .repeat = true},
    {"mode", .type = AKIN_FLAG_TEXT, .choices = "auto|clusters|exact", .help = "try only these modes", .commas = true},
    {"recall", .type = AKIN_FLAG_TEXT, .value = "R,...", .help = "for auto: the recalls to ask for",
     .fallback = "0.9,0.99", .commas = true},
    {"visit", .type = AKIN_FLAG_TEXT, .value = "N,...", .help = "for clusters: the visit counts to try",
     .fallback = "3,9,21", .commas = true},
    {"k", 'k', AKIN_FLAG_UINT, "N", "hits for each query", .fallback = "10", .min = 1, .max = AKIN_MAX_K},
    {"filter", .type = AKIN_FLAG_TEXT, .value = "EXPR", .help = "a filter for the queries that have none"},
    AKIN_QUESTION_FLAGS("250"),
    {"json", .help = "print the report as one line of JSON"},
    {0},
};

const struct akin_command akin_eval_command = {
    .name = "eval",
    .section = AKIN_SECTION_SEARCH,
    .summary = "measure each mode's recall and latency on your own data",
    .operands = "COLLECTION",
    .min_operands = 1,
    .max_operands = 1,
    .description =
        "Searches like a random sample of the collection's records, or for the queries in a file, and compares each "
        "mode with the exact answer. It changes nothing.\n\n"
        "recall is the share of the true top k that was found, and NAG the share of their total score. Times are the "
        "coordinator's own, for one search at a time. With --pairs or --judgements it reports nDCG too.",
    .examples = "akin eval papers\n"
                "akin eval papers -w title=0.2,authors=0.6,abstract=0.2 -w title --visit 21,63 --json\n"
                "akin eval papers --queries queries.jsonl --judgements qrels.tsv --mode exact",
    .flags = flags,
    .shared = akin_client_flags,
    .run = run,
};
