/* A recursive-descent parser of:
 *
 *     any        = all { OR all }
 *     all        = term { AND term }
 *     term       = NOT term | "(" any ")" | comparison
 *     comparison = field operator value | field [ NOT ] IN "(" [ value { "," value } ] ")"
 */
#include "lib/filter/filter.h"

#include <math.h>
#include <string.h>
#include <strings.h>

#include "lib/base/mem.h"
#include "lib/filter/lexer.h"
#include "lib/record/schema.h"
#include "lib/vector/doc.h"

struct parser {
    struct akin_lexer lexer;
    const struct akin_schema *schema;
    struct akin_filter_step *steps;
    size_t count, capacity;
    size_t stack, deepest_stack;
    unsigned nesting;
};

/* The left side of a comparison. */
struct subject {
    uint32_t position;
    bool numeric;
    const char *name;
};

static void add_step(struct parser *parser, struct akin_filter_step step) {
    parser->steps = akin_grow(parser->steps, &parser->capacity, parser->count + 1, sizeof step);
    parser->steps[parser->count++] = step;
    if (step.op == AKIN_FILTER_RANGE)
        parser->stack++;
    else if (step.op != AKIN_FILTER_NOT)
        parser->stack--;
    parser->deepest_stack = AKIN_MAX(parser->deepest_stack, parser->stack);
}

static void add_operator(struct parser *parser, enum akin_filter_op op) {
    add_step(parser, (struct akin_filter_step){.op = op});
}

static bool at_keyword(const struct parser *parser, const char *keyword) {
    return parser->lexer.token.kind == AKIN_LEX_WORD && strcasecmp(parser->lexer.token.text, keyword) == 0;
}

static bool at_plain_word(const struct parser *parser) {
    return parser->lexer.token.kind == AKIN_LEX_WORD && !at_keyword(parser, "and") && !at_keyword(parser, "or") &&
           !at_keyword(parser, "not");
}

static enum akin_code expected(const struct parser *parser, const char *what) {
    const struct akin_lexeme *token = &parser->lexer.token;
    if (token->kind == AKIN_LEX_END)
        return akin_lexer_fail(&parser->lexer, token->start, "expected %s, found the end", what);
    return akin_lexer_fail(&parser->lexer, token->start, "expected %s, found %.*s", what,
                           (int)AKIN_MIN(token->end - token->start, 60), token->start);
}

static enum akin_code consume(struct parser *parser, enum akin_lexeme_kind kind, const char *what) {
    return parser->lexer.token.kind == kind ? akin_lexer_next(&parser->lexer) : expected(parser, what);
}

static enum akin_code refuse_field(const struct parser *parser, const char *name, bool exists) {
    struct akin_buf usable = {0};
    for (unsigned i = 0; i < parser->schema->count; i++) {
        const struct akin_field *field = &parser->schema->fields[i];
        if (field->kind == AKIN_KIND_TAG || field->kind == AKIN_KIND_NUMBER)
            akin_buf_printf(&usable, "%s, ", field->name);
    }
    akin_lexer_fail(&parser->lexer, parser->lexer.token.start, "field \"%.128s\" %s; a filter may use %sid, %s", name,
                    exists ? "is no tag or number field" : "is unknown", akin_buf_string(&usable),
                    akin_schema_find(parser->schema, "topic") < 0 ? "topic" : "_topic");
    akin_buf_free(&usable);
    return AKIN_INVALID;
}

static enum akin_code parse_subject(struct parser *parser, struct subject *subject) {
    if (parser->lexer.token.kind != AKIN_LEX_NAME && !at_plain_word(parser))
        return expected(parser, "a field name, NOT or (");
    const char *name = parser->lexer.token.text;
    int position = akin_schema_find(parser->schema, name);
    if (position >= 0) {
        enum akin_kind kind = parser->schema->fields[position].kind;
        if (kind != AKIN_KIND_TAG && kind != AKIN_KIND_NUMBER)
            return refuse_field(parser, name, true);
        *subject = (struct subject){(uint32_t)position, kind == AKIN_KIND_NUMBER, name};
    } else if (strcmp(name, "id") == 0) {
        *subject = (struct subject){AKIN_FILTER_ID, false, name};
    } else if (strcmp(name, "topic") == 0 || strcmp(name, "_topic") == 0) {
        *subject = (struct subject){AKIN_FILTER_TOPIC, true, name};
    } else {
        return refuse_field(parser, name, false);
    }
    return akin_lexer_next(&parser->lexer);
}

/* Decimal only: strtod alone would also take hexadecimal, "inf" and "nan". */
static bool read_number(const char *text, double *number) {
    char *end;
    *number = strtod(text, &end);
    return end != text && !*end && !text[strspn(text, "0123456789+-.eE")] && isfinite(*number);
}

static enum akin_code parse_value(struct parser *parser, const struct subject *subject, struct akin_bytes *value) {
    struct akin_lexer *lexer = &parser->lexer;
    bool is_value = lexer->token.kind == AKIN_LEX_STRING || at_plain_word(parser);
    double number = 0;
    if (!is_value || (subject->numeric && !read_number(lexer->token.text, &number)))
        return expected(parser, akin_arena_printf(lexer->arena, "a %s for \"%s\"",
                                                  subject->numeric ? "number" : "value", subject->name));
    *value = akin_bytes_of(lexer->token.text);
    if (subject->numeric) {
        char *key = akin_arena_alloc(lexer->arena, sizeof number, 1);
        akin_number_key(number, key);
        *value = (struct akin_bytes){key, sizeof number};
    }
    return akin_lexer_next(lexer);
}

static enum akin_code parse_range(struct parser *parser, const struct subject *subject, enum akin_lexeme_kind op) {
    struct akin_bytes value = {0};
    AKIN_TRY(parse_value(parser, subject, &value));
    struct akin_filter_step step = {.op = AKIN_FILTER_RANGE,
                                    .subject = subject->position,
                                    .low_open = op == AKIN_LEX_GREATER,
                                    .high_open = op == AKIN_LEX_LESS};
    if (op != AKIN_LEX_LESS && op != AKIN_LEX_AT_MOST)
        step.low = value;
    if (op != AKIN_LEX_GREATER && op != AKIN_LEX_AT_LEAST)
        step.high = value;
    add_step(parser, step);
    return AKIN_OK;
}

static enum akin_code parse_list(struct parser *parser, const struct subject *subject) {
    AKIN_TRY(consume(parser, AKIN_LEX_OPEN, "( after IN"));
    if (parser->lexer.token.kind == AKIN_LEX_CLOSE) {
        /* Programs that build filters from lists give empty ones too. No id is below "". */
        add_step(parser, (struct akin_filter_step){
                             .op = AKIN_FILTER_RANGE, .subject = AKIN_FILTER_ID, .high = {"", 0}, .high_open = true});
        return akin_lexer_next(&parser->lexer);
    }
    AKIN_TRY(parse_range(parser, subject, AKIN_LEX_EQUAL));
    while (parser->lexer.token.kind == AKIN_LEX_COMMA) {
        AKIN_TRY(akin_lexer_next(&parser->lexer));
        AKIN_TRY(parse_range(parser, subject, AKIN_LEX_EQUAL));
        add_operator(parser, AKIN_FILTER_OR);
    }
    return consume(parser, AKIN_LEX_CLOSE, "a comma or )");
}

static enum akin_code parse_comparison(struct parser *parser) {
    struct subject subject = {0};
    AKIN_TRY(parse_subject(parser, &subject));
    bool not_in = at_keyword(parser, "not");
    if (not_in)
        AKIN_TRY(akin_lexer_next(&parser->lexer));
    bool in = at_keyword(parser, "in");
    enum akin_lexeme_kind op = parser->lexer.token.kind;
    if (!in && (not_in || op < AKIN_LEX_EQUAL || op > AKIN_LEX_AT_LEAST))
        return expected(parser, not_in ? "IN after NOT" : "one of = != < <= > >= IN, or NOT IN");
    AKIN_TRY(akin_lexer_next(&parser->lexer));
    AKIN_TRY(in ? parse_list(parser, &subject) : parse_range(parser, &subject, op));
    if (not_in || op == AKIN_LEX_UNEQUAL)
        add_operator(parser, AKIN_FILTER_NOT);
    return AKIN_OK;
}

/* NOLINTBEGIN(misc-no-recursion): bounded by AKIN_MAX_FILTER_DEPTH */
static enum akin_code parse_any(struct parser *parser);

static enum akin_code parse_term(struct parser *parser) {
    bool negated = at_keyword(parser, "not");
    if (!negated && parser->lexer.token.kind != AKIN_LEX_OPEN)
        return parse_comparison(parser);
    if (++parser->nesting > AKIN_MAX_FILTER_DEPTH)
        return akin_lexer_fail(&parser->lexer, parser->lexer.token.start,
                               "parentheses and NOT nest %u deep; the limit is %d", parser->nesting,
                               AKIN_MAX_FILTER_DEPTH);
    AKIN_TRY(akin_lexer_next(&parser->lexer));
    AKIN_TRY(negated ? parse_term(parser) : parse_any(parser));
    parser->nesting--;
    if (!negated)
        return consume(parser, AKIN_LEX_CLOSE, "AND, OR or )");
    add_operator(parser, AKIN_FILTER_NOT);
    return AKIN_OK;
}

static enum akin_code parse_chain(struct parser *parser, enum akin_code (*parse_operand)(struct parser *),
                                  const char *keyword, enum akin_filter_op op) {
    AKIN_TRY(parse_operand(parser));
    while (at_keyword(parser, keyword)) {
        AKIN_TRY(akin_lexer_next(&parser->lexer));
        AKIN_TRY(parse_operand(parser));
        add_operator(parser, op);
    }
    return AKIN_OK;
}

static enum akin_code parse_all(struct parser *parser) {
    return parse_chain(parser, parse_term, "and", AKIN_FILTER_AND);
}

static enum akin_code parse_any(struct parser *parser) {
    return parse_chain(parser, parse_all, "or", AKIN_FILTER_OR);
}
/* NOLINTEND(misc-no-recursion) */

static enum akin_code parse_filter(struct parser *parser, const struct akin_filter **out) {
    struct akin_lexer *lexer = &parser->lexer;
    AKIN_TRY(akin_lexer_next(lexer));
    if (lexer->token.kind == AKIN_LEX_END) {
        *out = NULL;
        return AKIN_OK;
    }
    AKIN_TRY(parse_any(parser));
    AKIN_TRY(consume(parser, AKIN_LEX_END, "AND, OR or the end"));
    struct akin_filter *filter = AKIN_NEW(lexer->arena, struct akin_filter, 1);
    filter->source = akin_bytes_of(akin_arena_strdup(lexer->arena, lexer->source));
    /* Adding a field named "topic" changes what the same text means, so from then on the source includes its NUL. */
    filter->source.len += akin_schema_find(parser->schema, "topic") >= 0;
    filter->count = parser->count;
    filter->steps = akin_arena_copy(lexer->arena, parser->steps, parser->count * sizeof *parser->steps);
    filter->depth = parser->deepest_stack;
    *out = filter;
    return AKIN_OK;
}

enum akin_code akin_filter_parse(const char *text, const struct akin_schema *schema, struct akin_arena *arena,
                                 const struct akin_filter **out, struct akin_err *err) {
    size_t len = strlen(text);
    if (len > AKIN_MAX_FILTER_BYTES)
        return akin_fail(err, AKIN_INVALID, "filter has %zu bytes; the limit is %d (64 KiB)", len,
                         AKIN_MAX_FILTER_BYTES);
    struct parser parser = {.lexer = {.source = text, .arena = arena, .err = err, .token.end = text}, .schema = schema};
    enum akin_code code = parse_filter(&parser, out);
    free(parser.steps);
    return code;
}
