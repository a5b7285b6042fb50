#include "shard/view.h"

#include <assert.h>
#include <string.h>

#include "lib/base/bits.h"
#include "lib/base/mem.h"

struct akin_marks {
    atomic_uint refs;
    uint32_t count;
    uint64_t bits[];
};

static void unref_marks(struct akin_marks *marks) {
    if (marks && atomic_fetch_sub(&marks->refs, 1) == 1)
        free(marks);
}

static struct akin_view *empty_view(size_t capacity) {
    struct akin_view *view = akin_zalloc(1, sizeof *view);
    atomic_init(&view->refs, 1);
    view->parts = akin_zalloc(capacity, sizeof *view->parts);
    view->marks = akin_zalloc(capacity, sizeof(struct akin_marks *));
    return view;
}

static void add_segment(struct akin_view *view, struct akin_segment *segment) {
    view->parts[view->count++].segment = segment;
}

static void share_parts(struct akin_view *view, const struct akin_view *from, size_t begin, size_t end) {
    for (size_t i = begin; i < end; i++, view->count++) {
        view->parts[view->count] = (struct akin_part){akin_segment_ref(from->parts[i].segment), from->parts[i].dead};
        view->marks[view->count] = from->marks[i];
        if (from->marks[i])
            atomic_fetch_add(&from->marks[i]->refs, 1);
    }
}

/* Only for a view that is still being made, while the view that it shares marks with is held. */
static void mark_dead(struct akin_view *view, size_t part, uint32_t doc) {
    struct akin_marks *marks = view->marks[part];
    if (!marks || atomic_load(&marks->refs) > 1) {
        size_t bytes = akin_bit_words(akin_segment_count(view->parts[part].segment)) * sizeof(uint64_t);
        struct akin_marks *own = akin_zalloc(1, sizeof *own + bytes);
        atomic_init(&own->refs, 1);
        if (marks) {
            own->count = marks->count;
            memcpy(own->bits, marks->bits, bytes);
        }
        unref_marks(marks);
        marks = view->marks[part] = own;
        view->parts[part].dead = own->bits;
    }
    akin_bit_set(marks->bits, doc);
    marks->count++;
}

struct akin_view *akin_view_new(struct akin_segment *base) {
    struct akin_view *view = empty_view(1);
    add_segment(view, base);
    return view;
}

struct akin_view *akin_view_ref(struct akin_view *view) {
    atomic_fetch_add(&view->refs, 1);
    return view;
}

void akin_view_unref(struct akin_view *view) {
    if (!view || atomic_fetch_sub(&view->refs, 1) > 1)
        return;
    for (size_t i = 0; i < view->count; i++) {
        akin_segment_unref(view->parts[i].segment);
        unref_marks(view->marks[i]);
    }
    free(view->parts);
    free(view->marks);
    free(view);
}

uint32_t akin_view_alive(const struct akin_view *view, size_t part) {
    return akin_segment_count(view->parts[part].segment) - (view->marks[part] ? view->marks[part]->count : 0);
}

bool akin_view_is_alive(const struct akin_view *view, size_t part, uint32_t doc) {
    return !view->parts[part].dead || !akin_bit_test(view->parts[part].dead, doc);
}

bool akin_view_find(const struct akin_view *view, struct akin_bytes id, size_t *part, uint32_t *doc) {
    for (*part = 0; *part < view->count; ++*part) {
        int64_t found = akin_segment_find(view->parts[*part].segment, id);
        *doc = (uint32_t)found;
        if (found != AKIN_NO_DOC && akin_view_is_alive(view, *part, *doc))
            return true;
    }
    return false;
}

struct akin_view *akin_view_edit(const struct akin_view *view, const struct akin_edits *edits,
                                 struct akin_model *model) {
    struct akin_view *next = empty_view(view->count + 1);
    share_parts(next, view, 0, view->count);
    for (size_t i = 0; i < edits->count; i++) {
        size_t part;
        uint32_t doc;
        if (akin_view_find(next, edits->items[i].doc.id, &part, &doc))
            mark_dead(next, part, doc);
    }
    struct akin_rows *rows = akin_rows_new();
    akin_edits_to_rows(edits, rows);
    if (akin_rows_count(rows))
        add_segment(next, akin_segment_build(rows, model, &(struct akin_segment_opts){0}));
    else
        akin_rows_free(rows);
    return next;
}

struct akin_segment *akin_view_merge(const struct akin_view *view, size_t first, struct akin_model *model,
                                     const struct akin_segment_opts *opts) {
    struct akin_rows *rows = akin_rows_new();
    for (size_t part = first; part < view->count; part++) {
        const struct akin_segment *segment = view->parts[part].segment;
        for (uint32_t i = 0, count = akin_segment_count(segment); i < count; i++) {
            if (opts->stop && *opts->stop) {
                akin_rows_free(rows);
                return NULL;
            }
            if (!akin_view_is_alive(view, part, i))
                continue;
            struct akin_arena arena = {0};
            struct akin_doc doc;
            akin_segment_doc(segment, i, &arena, &doc);
            akin_rows_add(rows, &doc);
            akin_arena_free(&arena);
        }
    }
    return akin_segment_build(rows, model, opts);
}

/* Marks, in part `into` of next, the docs of one merged part that died while the merge ran. */
static void carry_deaths(struct akin_view *next, size_t into, struct akin_part then, struct akin_part now) {
    assert(then.segment == now.segment);
    if (then.dead == now.dead)
        return;
    for (size_t word = 0; word < akin_bit_words(akin_segment_count(now.segment)); word++) {
        for (uint64_t died = now.dead[word] & ~(then.dead ? then.dead[word] : 0); died; died &= died - 1) {
            uint32_t doc = (uint32_t)(word * 64) + (uint32_t)__builtin_ctzll(died);
            int64_t moved = akin_segment_find(next->parts[into].segment, akin_segment_id(now.segment, doc));
            assert(moved != AKIN_NO_DOC);
            mark_dead(next, into, (uint32_t)moved);
        }
    }
}

struct akin_view *akin_view_replace(const struct akin_view *current, const struct akin_view *old, size_t first,
                                    struct akin_segment *merged) {
    struct akin_view *next = empty_view(current->count);
    share_parts(next, current, 0, first);
    if (first == 0 || akin_segment_count(merged)) {
        add_segment(next, merged);
        for (size_t part = first; part < old->count; part++)
            carry_deaths(next, first, old->parts[part], current->parts[part]);
    } else {
        akin_segment_unref(merged);
    }
    share_parts(next, current, old->count, current->count);
    return next;
}

struct akin_view *akin_view_foreign(const struct akin_view *view, const uint64_t *slots,
                                    const struct akin_view *earlier) {
    struct akin_view *foreign = empty_view(view->count);
    for (size_t part = 0; part < view->count; part++) {
        struct akin_segment *segment = view->parts[part].segment;
        if (earlier && part < earlier->count && earlier->parts[part].segment == segment) {
            share_parts(foreign, earlier, part, part + 1);
            continue;
        }
        add_segment(foreign, akin_segment_ref(segment));
        for (uint32_t doc = 0, count = akin_segment_count(segment); doc < count; doc++)
            if (!akin_bit_test(slots, akin_slot_of(akin_segment_id(segment, doc))))
                mark_dead(foreign, part, doc);
    }
    return foreign;
}

struct akin_view *akin_view_without(const struct akin_view *view, const struct akin_view *foreign) {
    struct akin_view *next = empty_view(view->count);
    share_parts(next, view, 0, view->count);
    for (size_t part = 0; part < view->count; part++) {
        const uint64_t *hidden = foreign->parts[part].dead, *dead = view->parts[part].dead;
        size_t words = hidden ? akin_bit_words(akin_segment_count(view->parts[part].segment)) : 0;
        for (size_t word = 0; word < words; word++)
            for (uint64_t more = hidden[word] & ~(dead ? dead[word] : 0); more; more &= more - 1)
                mark_dead(next, part, (uint32_t)(word * 64) + (uint32_t)__builtin_ctzll(more));
    }
    return next;
}
