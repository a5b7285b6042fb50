/* A view: one state of a generation's index, as a search sees it. Immutable, and counted by references.
 *
 * Part 0 is the packed base; the others are deltas, oldest first. An id is alive in at most one part. */
#pragma once

#include <stdatomic.h>

#include "lib/index/search.h"
#include "shard/edits.h"

struct akin_view {
    atomic_uint refs;
    size_t count;
    struct akin_part *parts;
    struct akin_marks **marks; /* owns each part's deletion marks, which views share until they differ */
};

/* Takes the reference to the base. */
struct akin_view *akin_view_new(struct akin_segment *base);
struct akin_view *akin_view_ref(struct akin_view *view);
void akin_view_unref(struct akin_view *view); /* accepts NULL */

/* The docs of a part that are alive. */
uint32_t akin_view_alive(const struct akin_view *view, size_t part);
bool akin_view_is_alive(const struct akin_view *view, size_t part, uint32_t doc);

/* Where an id is alive; false if nowhere. */
bool akin_view_find(const struct akin_view *view, struct akin_bytes id, size_t *part, uint32_t *doc);

/* A new view with the edits made. They have distinct ids, and are placed under the model. */
struct akin_view *akin_view_edit(const struct akin_view *view, const struct akin_edits *edits,
                                 struct akin_model *model);

/* The living docs of part `first` and all later ones, as one segment. NULL if opts->stop turned true. */
struct akin_segment *akin_view_merge(const struct akin_view *view, size_t first, struct akin_model *model,
                                     const struct akin_segment_opts *opts);

/* A new view in which `merged`, made by akin_view_merge(old, first), stands for those parts. `current` is old
 * with any number of edits, and merges of parts that old lacks. Takes the reference to merged. */
struct akin_view *akin_view_replace(const struct akin_view *current, const struct akin_view *old, size_t first,
                                    struct akin_segment *merged);

/* A view of the same segments in which the dead docs are those outside the slots, given as a bit set. `earlier` may
 * be NULL, or such a view for the same slots, whose work is reused. */
struct akin_view *akin_view_foreign(const struct akin_view *view, const uint64_t *slots,
                                    const struct akin_view *earlier);

/* A new view in which the docs are dead that are so in either of two views of the same segments. */
struct akin_view *akin_view_without(const struct akin_view *view, const struct akin_view *foreign);
