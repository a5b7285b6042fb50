#include "cli/hits.h"

#include <math.h>
#include <string.h>
#include <strings.h>

#include "cli/format.h"
#include "cli/table.h"
#include "lib/base/clock.h"
#include "lib/base/mem.h"
#include "lib/text/analyzer.h"

enum { FIXED_COLUMNS = 3 };

char *akin_hits_label_field(const Akin__V1__Collection *collection) {
    static const char *const labels[] = {"title", "name", "headline", "subject", "label", "question", "summary"};
    for (size_t label = 0; label < AKIN_COUNT(labels); label++)
        for (size_t i = 0; i < collection->n_fields; i++)
            if (strcasecmp(collection->fields[i]->name, labels[label]) == 0)
                return collection->fields[i]->name;

    char *first_text = NULL;
    for (size_t i = 0; i < collection->n_fields; i++) {
        const Akin__V1__Field *field = collection->fields[i];
        if (!akin_analyzer_find(field->type))
            continue;
        if (strcasestr(field->name, "title"))
            return field->name;
        first_text = first_text ? first_text : field->name;
    }
    return first_text;
}

static void add_value(struct akin_buf *out, const Akin__V1__Value *value) {
    switch (value->kind_case) {
    case AKIN__V1__VALUE__KIND_TEXT:
        akin_buf_text(out, value->text);
        break;
    case AKIN__V1__VALUE__KIND_JSON:
        akin_buf_text(out, value->json);
        break;
    case AKIN__V1__VALUE__KIND_NUMBER:
        akin_buf_printf(out, "%.15g", value->number);
        break;
    case AKIN__V1__VALUE__KIND_TEXTS:
        /* Not commas, which stand within names. */
        for (size_t i = 0; i < value->texts->n_values; i++)
            akin_buf_printf(out, "%s%s", i ? "; " : "", value->texts->values[i]);
        break;
    case AKIN__V1__VALUE__KIND_NUMBERS:
        for (size_t i = 0; i < value->numbers->n_values; i++)
            akin_buf_printf(out, "%s%.15g", i ? "; " : "", value->numbers->values[i]);
        break;
    default:
        break;
    }
}

static void add_field_cell(struct akin_table *table, const Akin__V1__Hit *hit, const char *field, size_t widest) {
    struct akin_buf text = {0}, safe = {0};
    for (size_t i = 0; i < hit->n_fields; i++)
        if (hit->fields[i]->value && strcmp(hit->fields[i]->key, field) == 0)
            add_value(&text, hit->fields[i]->value);
    akin_format_safe(&safe, akin_buf_bytes(&text));
    akin_buf_clear(&text);
    akin_format_fit(&text, akin_buf_string(&safe), widest);
    akin_table_cell(table, "%s", akin_buf_string(&text));
    akin_buf_free(&text);
    akin_buf_free(&safe);
}

/* A line for each field, whose first figure stands under the score that they add up to. */
static void add_explanation(struct akin_table *table, const Akin__V1__Hit *hit) {
    size_t name_width = 0;
    for (size_t i = 0; i < hit->n_explanation; i++)
        name_width = AKIN_MAX(name_width, akin_text_width(hit->explanation[i]->field));

    struct akin_buf terms = {0};
    for (size_t i = 0; i < hit->n_explanation; i++) {
        const Akin__V1__FieldScore *part = hit->explanation[i];
        akin_buf_clear(&terms);
        for (size_t t = 0; t < part->n_terms; t++)
            akin_buf_printf(&terms, "%s%s %.3f", t ? ", " : "  ", part->terms[t]->word, part->terms[t]->contribution);
        akin_table_detail(table, "%.3f  %s%*s  %.2f × %.3f%s", part->contribution, part->field,
                          (int)(name_width - akin_text_width(part->field)), "", part->weight, part->cosine,
                          akin_buf_string(&terms));
    }
    akin_buf_free(&terms);
}

static void print_table(struct akin_arena *arena, const Akin__V1__SearchResponse *response, struct akin_strings fields,
                        size_t widest) {
    struct akin_column *columns = AKIN_NEW(arena, struct akin_column, FIXED_COLUMNS + fields.count);
    columns[0] = (struct akin_column){.title = "#", .right = true, .style = AKIN_DIM};
    columns[1] = (struct akin_column){.title = "score", .right = true, .style = AKIN_BOLD};
    columns[2] = (struct akin_column){.title = "id", .style = AKIN_CYAN}; /* never cut: it is there to be copied */
    for (size_t i = 0; i < fields.count; i++)
        columns[FIXED_COLUMNS + i] = (struct akin_column){.title = fields.items[i], .flexible = true};

    struct akin_table *table = akin_table_new(arena, columns, FIXED_COLUMNS + fields.count);
    for (size_t rank = 0; rank < response->n_hits; rank++) {
        const Akin__V1__Hit *hit = response->hits[rank];
        if (rank > 0 && hit->n_explanation > 0)
            akin_table_detail(table, "%s", "");
        akin_table_cell(table, "%zu", rank + 1);
        akin_table_cell(table, "%.3f", hit->score);
        akin_table_cell(table, "%s", hit->id);
        for (size_t i = 0; i < fields.count; i++)
            add_field_cell(table, hit, fields.items[i], widest);
        add_explanation(table, hit);
    }
    akin_table_print(table);
}

void akin_hits_print(struct akin_arena *arena, const Akin__V1__SearchResponse *response, struct akin_strings fields,
                     size_t widest) {
    if (response->n_hits == 0) {
        akin_note("No hits%s%s", *response->note ? ": " : ".", response->note);
        return;
    }
    print_table(arena, response, fields, widest);
    akin_note("%s hit%s in %s (%s, %s record%s scored)", akin_format_count(response->n_hits).text,
              akin_plural(response->n_hits), akin_format_duration(llround(response->took_ms * AKIN_MS)).text,
              response->exact ? "exact" : "approximate", akin_format_count(response->records_scored).text,
              akin_plural(response->records_scored));
    if (*response->note)
        akin_note("Note: %s", response->note);
    if (*response->next_page_token)
        akin_note("For the next page add: --page-token=%s", response->next_page_token);
}
