/* A generation in memory: a model and the current view of its index. Counted by references.
 *
 * Generation 0 stands for "no model yet". It is never stored, and is only indexed once somebody searches it, so
 * that a first load analyzes each record once. */
#pragma once

#include "shard/state.h"
#include "shard/view.h"

struct akin_generation {
    atomic_uint refs;
    uint64_t collection, number;
    struct akin_model *model;

    /* Under the shard's lock. */
    struct akin_view *view;
    struct akin_generation *next;

    /* Under the shard's write_lock. */
    struct akin_header header;
    uint64_t next_sequence; /* of its stored edits */
    uint64_t edits;         /* made since its base was packed */
    int64_t edited_at;
    bool resharded; /* its base is due to be packed and calibrated afresh */
    size_t frozen;  /* leading parts that the background is merging, which writers leave in place */
};

/* Takes the references to model and base. */
struct akin_generation *akin_generation_new(uint64_t collection, uint64_t number, struct akin_model *model,
                                            struct akin_segment *base);
struct akin_generation *akin_generation_ref(struct akin_generation *generation);
void akin_generation_unref(struct akin_generation *generation); /* accepts NULL */

/* The listed generation, or NULL. Needs either lock. */
struct akin_generation *akin_generation_find(const struct akin_shard *shard, uint64_t collection, uint64_t number);

/* The rest need write_lock, unless the generation is not listed yet. */

/* Gives the shard's list the reference. */
void akin_generation_list(struct akin_shard *shard, struct akin_generation *generation);

/* Unlists those that the catalog retires; all, if it is NULL. */
void akin_generations_retire(struct akin_shard *shard, const struct akin_catalog *catalog);

/* Finds or loads a generation, and lends it. *out is NULL if the store does not have it. */
enum akin_code akin_generation_load(struct akin_shard *shard, const struct akin_collection *collection, uint64_t number,
                                    struct akin_generation **out, struct akin_err *err);

/* Places the edits under the generation's model, adds them to the batch, and returns the view to publish once
 * that is committed. */
struct akin_view *akin_generation_stage(struct akin_generation *generation, struct akin_edits *edits,
                                        struct akin_batch *batch);

/* Makes searches see the view, and takes the reference. */
void akin_generation_publish(struct akin_shard *shard, struct akin_generation *generation, struct akin_view *view);

/* What one read holds on to. Needs no lock. */
struct akin_pin {
    struct akin_model *model;
    struct akin_view *view;
};

enum akin_code akin_pin(struct akin_shard *shard, uint64_t collection, uint64_t number, struct akin_pin *pin,
                        struct akin_err *err);
void akin_unpin(struct akin_pin *pin);

/* The error for a live generation that the store does not have. */
enum akin_code akin_generation_missing(const struct akin_collection *collection, uint64_t number, struct akin_err *err);
