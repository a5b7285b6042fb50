#include "cli/read/mapping.h"

#include <string.h>

#include "cli/read/ids.h"
#include "cli/read/nested.h"
#include "lib/base/hash.h"
#include "lib/base/mem.h"

/* NULL past the limit on columns. */
static struct akin_column_use *find_column(struct akin_mapping *mapping, const char *name) {
    size_t slot = akin_hash(name, strlen(name), 0) % AKIN_COLUMN_SLOTS;
    for (; mapping->slots[slot]; slot = (slot + 1) % AKIN_COLUMN_SLOTS)
        if (strcmp(mapping->slots[slot]->name, name) == 0)
            return mapping->slots[slot];
    if (mapping->count == AKIN_MAX_COLUMNS)
        return NULL;
    struct akin_column_use *column = AKIN_NEW(&mapping->arena, struct akin_column_use, 1);
    column->name = akin_arena_strdup(&mapping->arena, name);
    column->key = akin_name_key(&mapping->arena, name);
    column->role = akin_role_of(column->key, &column->rank);
    column->position = mapping->count;
    column->field = column->original = AKIN_NO_FIELD;
    return mapping->slots[slot] = mapping->columns[mapping->count++] = column;
}

static void link_cells(struct akin_mapping *mapping, struct akin_entry *entry) {
    enum { MAX_KEY_BYTES = 1024 };
    for (struct akin_cell *cell = entry->cells; cell < entry->cells + entry->count; cell++) {
        bool fits = strlen(cell->name) <= MAX_KEY_BYTES;
        struct akin_column_use *column = cell->use = fits ? find_column(mapping, cell->name) : NULL;
        if (!column) {
            entry->problem = fits ? "the file has more than 4096 different keys" : "a key is longer than 1024 bytes";
            entry->problem_line = entry->line;
            entry->count = (size_t)(cell - entry->cells);
            return;
        }
        if (column->settled)
            continue;
        struct akin_sample *sample = &column->sample;
        column->first_entry = sample->count ? column->first_entry : entry;
        sample->cells = akin_grow(sample->cells, &column->capacity, sample->count + 1, sizeof(struct akin_cell *));
        sample->cells[sample->count++] = cell;
    }
}

bool akin_column_is(struct akin_arena *arena, const struct akin_column_use *column, const char *name) {
    return strcmp(column->name, name) == 0 || (*column->key && strcmp(column->key, akin_name_key(arena, name)) == 0);
}

/* One round of settling: the columns that a batch of entries brought. */
struct round {
    struct akin_mapping *mapping;
    struct akin_arena *arena;
    struct akin_column_use **begin, **end;
    size_t records; /* good entries in the batch */
};

/* Loops over the round's columns that are not settled yet. */
#define EACH_OPEN(column, round)                                                                        \
    for (struct akin_column_use **akin_at = (round)->begin, *column; akin_at < (round)->end; akin_at++) \
        if (!(column = *akin_at)->settled)

static bool is_nested(const struct akin_column_use *column) {
    for (size_t i = 0; i < column->sample.count; i++)
        if (column->sample.cells[i]->value.kind_case == AKIN__V1__VALUE__KIND_JSON)
            return true;
    return false;
}

static void apply_flags(const struct round *round) {
    const struct akin_read_opts *opts = round->mapping->opts;
    EACH_OPEN(column, round) {
        for (size_t i = 0; i < opts->rename_count; i++)
            if (akin_column_is(round->arena, column, opts->renames[i].column))
                column->wanted = opts->renames[i].field;
        for (size_t i = 0; i < opts->skips.count; i++)
            column->settled = column->settled || akin_column_is(round->arena, column, opts->skips.items[i]);
        if (column->wanted)
            column->role = akin_role_of(akin_name_key(round->arena, column->wanted), &column->rank);
        column->rank = column->wanted ? 0 : column->rank;
    }
}

/* Gives each role to its best column, and tells by the roles what kind of file this is. */
static void cast_roles(const struct round *round) {
    struct akin_mapping *mapping = round->mapping;
    struct akin_column_use **cast = mapping->by_role;
    bool structured = false;
    EACH_OPEN(column, round) {
        if (column->role == AKIN_ROLE_NONE)
            continue;
        struct akin_column_use **holder = &cast[column->role];
        if (!*holder || (!(*holder)->settled && column->rank < (*holder)->rank))
            *holder = column;
    }
    for (enum akin_role role = 0; role < AKIN_ROLE_NONE; role++)
        if (cast[role] && !cast[role]->settled)
            structured = structured || is_nested(cast[role]) || strcmp(cast[role]->name, "DOI") == 0 ||
                         strchr(cast[role]->name, ' ');
    if (mapping->settled || mapping->opts->verbatim)
        return;
    bool cited = cast[AKIN_ROLE_DOI] || (cast[AKIN_ROLE_AUTHORS] && cast[AKIN_ROLE_JOURNAL]);
    bool written = cast[AKIN_ROLE_AUTHORS] && (cast[AKIN_ROLE_ABSTRACT] || cast[AKIN_ROLE_YEAR] ||
                                               (cast[AKIN_ROLE_DATE] && is_nested(cast[AKIN_ROLE_DATE])));
    mapping->publication = mapping->syntax->scholarly || (cast[AKIN_ROLE_TITLE] && cited);
    /* Plain JSON keeps its keys: a program chose them. */
    mapping->standard_names =
        (mapping->publication || (cast[AKIN_ROLE_TITLE] && written)) && (!mapping->syntax->typed || structured);
}

static bool has_role(const struct akin_mapping *mapping, const struct akin_column_use *column) {
    return column->role < AKIN_ROLE_DATE && mapping->by_role[column->role] == column;
}

static bool claims(const struct akin_column_use *other, const struct akin_column_use *column, const char *name) {
    return other != column && other->wanted && strcmp(other->wanted, name) == 0;
}

/* Whether another column goes into the field. JSON keys may share one, if records have one key or the other. */
static bool is_taken(const struct akin_mapping *mapping, const struct akin_column_use *column, const char *name) {
    const struct akin_entry *entry = column->first_entry;
    for (size_t i = 0; i < (mapping->syntax->typed ? entry->count : mapping->count); i++)
        if (claims(mapping->syntax->typed ? entry->cells[i].use : mapping->columns[i], column, name))
            return true;
    return false;
}

static void want(const struct round *round, struct akin_column_use *column, const char *name) {
    if (!column->wanted && !is_taken(round->mapping, column, name))
        column->wanted = name;
}

static void want_known_field(const struct round *round, struct akin_column_use *column, bool exactly) {
    const struct akin_schema *schema = &round->mapping->fields->schema;
    for (const struct akin_field *field = schema->fields; field < schema->fields + schema->count; field++)
        if (exactly ? strcmp(field->name, column->name) == 0 : akin_column_is(round->arena, column, field->name))
            want(round, column, field->name);
}

/* The name for a column with a role: that of a known field with the same role, such as "author"; else the standard
 * one, if the file is to get those; else NULL. */
static const char *name_by_role(const struct round *round, const struct akin_column_use *column) {
    const struct akin_schema *schema = &round->mapping->fields->schema;
    const char *standard = akin_role_field(column->role);
    if (akin_schema_find(schema, standard) >= 0)
        return standard;
    for (const struct akin_field *field = schema->fields; field < schema->fields + schema->count; field++) {
        unsigned rank;
        if (field->kind == AKIN_KIND_TEXT &&
            akin_role_of(akin_name_key(round->arena, field->name), &rank) == column->role)
            return field->name;
    }
    return round->mapping->standard_names ? standard : NULL;
}

/* Stronger claims to a name come first: a field that is known, then a role, then the column's own name. */
static void choose_names(const struct round *round) {
    struct akin_mapping *mapping = round->mapping;
    EACH_OPEN(column, round) {
        want_known_field(round, column, true);
    }
    EACH_OPEN(column, round) {
        if (column != mapping->id || strcmp(column->key, "id") != 0)
            want_known_field(round, column, false);
    }
    EACH_OPEN(column, round) {
        const char *name = has_role(mapping, column) ? name_by_role(round, column) : NULL;
        column->settled = column == mapping->id && !column->wanted && !akin_id_is_also_field(mapping);
        if (name && !column->settled)
            want(round, column, name);
    }
    EACH_OPEN(column, round) {
        const char *name = akin_field_name(&mapping->arena, column->name, mapping->syntax->typed);
        want(round, column, name);
        if (column->wanted)
            continue;
        /* Cut to leave room for a suffix. */
        name = akin_field_name(round->arena, name, false);
        want(round, column, akin_arena_printf(&mapping->arena, "%s_2", name));
        if (!column->wanted)
            column->wanted = akin_arena_printf(&mapping->arena, "%s_at_%zu", name, column->position + 1);
    }
}

static bool is_new(const struct round *round, const struct akin_column_use *column) {
    return akin_schema_find(&round->mapping->fields->schema, column->wanted) < 0;
}

static bool is_text(const char *type) {
    return type && akin_analyzer_find(type);
}

/* Returns whether the collection will have a text field. */
static bool infer_types(const struct round *round, bool wants_text) {
    const struct akin_mapping *mapping = round->mapping;
    bool text = akin_fields_have_text(mapping->fields);
    EACH_OPEN(column, round) {
        struct akin_sample *sample = &column->sample;
        *sample =
            (struct akin_sample){column->wanted,         column->name,         sample->cells, sample->count,
                                 mapping->syntax->typed, mapping->publication, wants_text,    mapping->opts->decimal};
        if (!is_new(round, column) || mapping->fields->closed || mapping->opts->others == AKIN_OTHERS_SKIP)
            continue;
        bool store = mapping->opts->others == AKIN_OTHERS_STORE;
        column->choice = store ? (struct akin_choice){.type = "stored"} : akin_infer_type(round->arena, sample);
        text = text || is_text(column->choice.type);
    }
    return text;
}

static void infer_language(const struct round *round) {
    struct akin_language_tally tally = {0};
    EACH_OPEN(column, round) {
        if (column->choice.type && strcmp(column->choice.type, "english") == 0)
            akin_tally_language(&tally, &column->sample);
    }
    EACH_OPEN(column, round) {
        if (column->choice.type && strcmp(column->choice.type, "english") == 0)
            column->choice.type = akin_tallied_language(&tally);
    }
}

static void announce(const struct akin_mapping *mapping, int field, const char *column, const char *reason) {
    const Akin__V1__Field *item = mapping->fields->items[field];
    struct akin_buf line = {0};
    akin_buf_printf(&line, "  %-20s %-8s", item->name, item->type);
    if (strcmp(column, item->name) != 0)
        akin_buf_printf(&line, " from \"%s\"", column);
    if (reason)
        akin_buf_printf(&line, " (%s)", reason);
    while (line.data[line.len - 1] == ' ')
        line.len--;
    akin_read_note(mapping->opts, "%.*s", (int)line.len, line.data);
    akin_buf_free(&line);
}

/* Whether a new field would leave room for what a later file may need: the overflow field and, among publications,
 * the fields with a role. Otherwise one file's side columns could keep the next file's abstracts from being searched.
 */
static bool has_room(const struct akin_mapping *mapping, const char *name) {
    const struct akin_schema *schema = &mapping->fields->schema;
    if (strcmp(name, AKIN_OVERFLOW_FIELD) == 0)
        return schema->count < AKIN_MAX_FIELDS;
    size_t kept = akin_schema_find(schema, AKIN_OVERFLOW_FIELD) < 0, for_roles = 0;
    bool is_role = false;
    for (enum akin_role role = 0; mapping->standard_names && role < AKIN_ROLE_DATE; role++) {
        is_role = is_role || strcmp(name, akin_role_field(role)) == 0;
        for_roles += akin_schema_find(schema, akin_role_field(role)) < 0;
    }
    return schema->count + kept + (is_role ? 0 : for_roles) < AKIN_MAX_FIELDS;
}

/* The position of a field, added first if it is new and there is room. */
static int provide(const struct akin_mapping *mapping, const char *name, const char *type, const char *column) {
    struct akin_fields *fields = mapping->fields;
    int field = akin_schema_find(&fields->schema, name);
    struct akin_err ignored; /* the field is an extra, done without where it cannot be had */
    if (field < 0 && !fields->closed && mapping->opts->others != AKIN_OTHERS_SKIP && has_room(mapping, name) &&
        akin_fields_add(fields, name, type, &ignored) == AKIN_OK) {
        field = (int)fields->schema.count - 1;
        announce(mapping, field, column, NULL);
    }
    if (field >= 0)
        fields->fed[field] = true;
    return field;
}

static enum akin_code bind_column(const struct round *round, struct akin_column_use *column, bool all_fit,
                                  struct akin_err *err) {
    const struct akin_mapping *mapping = round->mapping;
    struct akin_fields *fields = mapping->fields;
    bool adds = is_new(round, column);
    column->settled = true;
    if (adds && !column->choice.type) {
        if (!fields->closed)
            akin_read_note(mapping->opts, "  \"%s\" is left out", column->name);
        return AKIN_OK;
    }
    if (adds && !all_fit && !has_room(mapping, column->wanted) &&
        provide(mapping, AKIN_OVERFLOW_FIELD, "stored", AKIN_OVERFLOW_FIELD) >= 0) {
        akin_read_note(mapping->opts, "  \"%s\" goes into %s: a collection has at most %d fields", column->name,
                       AKIN_OVERFLOW_FIELD, AKIN_MAX_FIELDS);
        column->overflows = true;
        return AKIN_OK;
    }
    if (adds && akin_fields_add(fields, column->wanted, column->choice.type, err) != AKIN_OK)
        return akin_err_wrap(err, "%s: column \"%s\" (--skip leaves it out)", mapping->scan->name, column->name);
    column->field = akin_schema_find(&fields->schema, column->wanted);
    if (fields->schema.fields[column->field].kind == AKIN_KIND_NUMBER)
        column->decimal = akin_infer_decimal(&column->sample);
    column->labels = !mapping->syntax->typed && (akin_hint_of(round->arena, column->wanted) == AKIN_HINT_LABELS ||
                                                 strcmp(column->wanted, "keywords") == 0);
    if (adds || !fields->fed[column->field])
        announce(mapping, column->field, column->name,
                 column->decimal == ',' ? "decimal comma" : column->choice.reason);
    fields->fed[column->field] = true;
    return AKIN_OK;
}

/* Names are taken from objects that may say more, such as affiliations; those are kept whole beside them. */
static void keep_original(const struct round *round, struct akin_column_use *column) {
    const struct akin_schema *schema = &round->mapping->fields->schema;
    if (column->field < 0 || schema->fields[column->field].kind == AKIN_KIND_STORED)
        return;
    bool partial = false;
    for (size_t i = 0; i < column->sample.count && !partial; i++) {
        const Akin__V1__Value *value = &column->sample.cells[i]->value;
        struct akin_strings names = {0};
        bool more = false;
        struct akin_arena scratch = {0};
        if (value->kind_case == AKIN__V1__VALUE__KIND_JSON)
            partial = akin_nested_texts(&scratch, akin_bytes_of(value->json), &names, &more) && more;
        akin_arena_free(&scratch);
    }
    if (partial)
        column->original = provide(round->mapping, akin_arena_printf(round->arena, "%s_details", column->wanted),
                                   "stored", column->name);
}

/* Where there is not room for all, the columns that matter most come first. */
static unsigned precedence(const struct akin_mapping *mapping, const struct akin_column_use *column) {
    if (mapping->standard_names && has_role(mapping, column))
        return column->role;
    bool crowded = mapping->count + mapping->fields->schema.count > AKIN_MAX_FIELDS;
    return crowded && !is_text(column->choice.type) ? AKIN_ROLE_NONE + 1 : AKIN_ROLE_NONE;
}

static enum akin_code bind_columns(const struct round *round, struct akin_err *err) {
    struct akin_mapping *mapping = round->mapping;
    size_t waiting = 0;
    EACH_OPEN(column, round) {
        waiting += is_new(round, column);
    }
    /* A first file may use up all the room, so that an export of a full collection loads as it was. */
    bool all_fit = !mapping->standard_names && !mapping->fields->schema.count && waiting <= AKIN_MAX_FIELDS;
    for (unsigned turn = 0; turn <= AKIN_ROLE_NONE + 1; turn++) {
        const struct akin_column_use *date = mapping->by_role[AKIN_ROLE_DATE];
        if (turn == AKIN_ROLE_YEAR + 1 && mapping->standard_names && date && mapping->opts->others == AKIN_OTHERS_INFER)
            provide(mapping, "year", "number", date->name);
        EACH_OPEN(column, round) {
            if (precedence(mapping, column) == turn)
                AKIN_TRY(bind_column(round, column, all_fit, err));
        }
    }
    for (struct akin_column_use **column = round->begin; column < round->end; column++)
        keep_original(round, *column);
    return AKIN_OK;
}

static enum akin_code settle(const struct round *round, struct akin_err *err) {
    struct akin_mapping *mapping = round->mapping;
    apply_flags(round);
    cast_roles(round);
    AKIN_TRY(akin_choose_id(mapping, round->arena, round->records, err));
    if (mapping->settled)
        akin_read_note(mapping->opts, "%s:%zu: more columns", mapping->scan->name, (*round->begin)->first_entry->line);
    else
        akin_read_note(mapping->opts, "%s: %s, ids from %s", mapping->scan->name, mapping->scan->description,
                       akin_id_origin(mapping, round->arena));
    choose_names(round);
    if (!infer_types(round, false))
        infer_types(round, true);
    infer_language(round);
    return bind_columns(round, err);
}

enum akin_code akin_mapping_extend(struct akin_mapping *mapping, struct akin_arena *arena, struct akin_entry *entries,
                                   size_t count, struct akin_err *err) {
    size_t records = 0;
    for (size_t i = 0; i < count; i++) {
        link_cells(mapping, &entries[i]);
        records += !entries[i].problem;
    }
    struct round round = {mapping, arena, mapping->columns + mapping->settled, mapping->columns + mapping->count,
                          records};
    enum akin_code code = round.begin < round.end ? settle(&round, err) : AKIN_OK;
    for (; mapping->settled < mapping->count; mapping->settled++) {
        struct akin_column_use *column = mapping->columns[mapping->settled];
        free(column->sample.cells);
        column->sample = (struct akin_sample){0};
    }
    return code;
}

void akin_mapping_free(struct akin_mapping *mapping) {
    akin_arena_free(&mapping->arena);
}
