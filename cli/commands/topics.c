#include <inttypes.h>

#include "cli/client.h"
#include "cli/format.h"
#include "cli/table.h"
#include "lib/base/limits.h"
#include "lib/base/mem.h"
#include "lib/pb/message.h"

enum { PAGE_TOPICS = 2000 };

/* Gathers the pages into one response. */
static enum akin_code list_topics(struct akin_args *args, Akin__V1__ListTopicsResponse *all, struct akin_err *err) {
    size_t wanted = akin_arg_given(args, "limit") ? akin_arg_uint(args, "limit") : AKIN_MAX_CLUSTERS;
    all->topics = AKIN_NEW(args->arena, Akin__V1__Topic *, wanted);
    Akin__V1__ListTopicsRequest *request = AKIN_PB(args->arena, list_topics_request);
    request->collection = args->operands[0];
    Akin__V1__ListTopicsResponse *page;
    do {
        request->offset = (uint32_t)all->n_topics;
        request->limit = (uint32_t)AKIN_MIN(wanted - all->n_topics, PAGE_TOPICS);
        AKIN_TRY(akin_client_call(args->client, args->arena, "ListTopics", request, &page, err));
        if (all->n_topics > 0 && page->generation != all->generation)
            return akin_fail(err, AKIN_ABORTED, "a rebuild changed the topics meanwhile; try again");
        all->generation = page->generation;
        all->total = page->total;
        for (size_t i = 0; i < page->n_topics && all->n_topics < wanted; i++)
            all->topics[all->n_topics++] = page->topics[i];
    } while (page->n_topics > 0 && all->n_topics < AKIN_MIN(wanted, all->total));
    return AKIN_OK;
}

static void print_topics(struct akin_arena *arena, const Akin__V1__ListTopicsResponse *response) {
    static const struct akin_column columns[] = {{.title = "topic", .right = true, .style = AKIN_BOLD},
                                                 {.title = "records", .right = true},
                                                 {.title = "medoid", .style = AKIN_CYAN},
                                                 {.title = "words", .flexible = true}};
    struct akin_table *table = akin_table_new(arena, columns, AKIN_COUNT(columns));
    struct akin_buf words = {0};
    for (size_t i = 0; i < response->n_topics; i++) {
        const Akin__V1__Topic *topic = response->topics[i];
        akin_buf_clear(&words);
        for (size_t w = 0; w < topic->n_words; w++)
            akin_buf_printf(&words, "%s%s", w ? ", " : "", topic->words[w]);
        akin_table_cell(table, "%" PRIu32, topic->topic);
        akin_table_cell(table, "%s", akin_format_count(topic->records).text);
        akin_table_cell(table, "%s", topic->medoid);
        akin_table_cell(table, "%s", akin_buf_string(&words));
    }
    akin_buf_free(&words);
    akin_table_print(table);
    akin_note("%s of %s topic%s, generation %" PRIu64, akin_format_count(response->n_topics).text,
              akin_format_count(response->total).text, akin_plural(response->total), response->generation);
}

static enum akin_code run(struct akin_args *args, struct akin_err *err) {
    AKIN_TRY(akin_connect(args, AKIN_EXISTING_FOLDER, err));
    Akin__V1__ListTopicsResponse *response = AKIN_PB(args->arena, list_topics_response);
    AKIN_TRY(list_topics(args, response, err));
    if (akin_arg_switch(args, "json"))
        akin_out_json(response);
    else if (response->n_topics == 0)
        akin_note("No topics: %s has no records, or no model until 'akin rebuild'.", args->operands[0]);
    else
        print_topics(args->arena, response);
    return AKIN_OK;
}

static const struct akin_flag flags[] = {
    {"limit", 'n', AKIN_FLAG_UINT, "N", "only the N largest", .min = 1, .max = AKIN_MAX_CLUSTERS},
    {"json", .help = "print the ListTopicsResponse as JSON"},
    {0},
};

const struct akin_command akin_topics_command = {
    .name = "topics",
    .section = AKIN_SECTION_SEARCH,
    .summary = "list a collection's clusters, largest first",
    .operands = "COLLECTION",
    .min_operands = 1,
    .max_operands = 1,
    .description = "Lists the clusters of the first clustering, each with its size, its leading words and its medoid, "
                   "the record at its center. A filter such as 'topic = 12' keeps a search within one. The numbers "
                   "change with each rebuild.",
    .examples = "akin topics papers -n 20 --data db",
    .flags = flags,
    .shared = akin_client_flags,
    .run = run,
};
