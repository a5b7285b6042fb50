#include "shard/replica/journal.h"

#include <assert.h>
#include <inttypes.h>
#include <pthread.h>
#include <string.h>

#include "lib/base/mem.h"
#include "lib/pb/message.h"
#include "shard/layout.h"

enum {
    ENTRY_BYTES = 4 << 20,  /* a write is split here, as the records that it replaces may be far larger than it */
    ENTRY_OVERHEAD = 64,    /* so that empty entries too fill the journal */
    TRIMS_PER_APPEND = 64,  /* bounds the delay of one write */
    RECALLED_WRITES = 16384 /* far more than arrive while one is in flight */
};

static const struct akin_bytes STATE_KEY = {"rs", 2};

struct akin_journal {
    struct akin_shard *shard;
    uint64_t capacity;
    pthread_mutex_t mutex; /* guards state */
    struct akin_journal_state state;
    uint64_t recalled[RECALLED_WRITES]; /* write ids, each at its remainder */
};

static struct akin_bytes entry_key(struct akin_arena *arena, uint64_t sequence) {
    char key[2 + sizeof sequence] = "re";
    uint64_t ordered = __builtin_bswap64(sequence);
    memcpy(key + 2, &ordered, sizeof ordered);
    return (struct akin_bytes){akin_arena_copy(arena, key, sizeof key), sizeof key};
}

static enum akin_code load_state(struct akin_shard *shard, struct akin_arena *arena, struct akin_journal_state *state,
                                 struct akin_err *err) {
    *state = (struct akin_journal_state){.start = AKIN__V1__POSITION__INIT, .head = AKIN__V1__POSITION__INIT};
    struct akin_bytes packed;
    AKIN_TRY(akin_store_get(akin_shard_store(shard), AKIN_META, STATE_KEY, arena, &packed, err));
    if (!packed.data)
        return AKIN_OK;
    Akin__V1__JournalState *stored;
    if (akin_pb_unpack(arena, &akin__v1__journal_state__descriptor, packed, &stored, err) != AKIN_OK ||
        !stored->start || !stored->head)
        return akin_fail(err, AKIN_DATA_LOSS, "the replica's journal is damaged");
    *state = (struct akin_journal_state){stored->lineage, *stored->start, *stored->head, stored->copying};
    return AKIN_OK;
}

enum akin_code akin_journal_open(struct akin_shard *shard, uint64_t capacity, struct akin_journal **out,
                                 struct akin_err *err) {
    struct akin_arena arena = {0};
    struct akin_journal_state state;
    enum akin_code code = load_state(shard, &arena, &state, err);
    akin_arena_free(&arena);
    AKIN_TRY(code);
    struct akin_journal *journal = akin_zalloc(1, sizeof *journal);
    journal->shard = shard;
    journal->capacity = capacity;
    journal->state = state;
    pthread_mutex_init(&journal->mutex, NULL);
    *out = journal;
    return AKIN_OK;
}

void akin_journal_close(struct akin_journal *journal) {
    if (!journal)
        return;
    pthread_mutex_destroy(&journal->mutex);
    free(journal);
}

struct akin_journal_state akin_journal_state(struct akin_journal *journal) {
    pthread_mutex_lock(&journal->mutex);
    struct akin_journal_state state = journal->state;
    pthread_mutex_unlock(&journal->mutex);
    return state;
}

static Akin__V1__Position *new_position(struct akin_arena *arena, uint64_t epoch, uint64_t sequence, uint64_t offset) {
    Akin__V1__Position *position = AKIN_PB(arena, position);
    position->epoch = epoch;
    position->sequence = sequence;
    position->offset = offset;
    return position;
}

Akin__V1__JournalState *akin_journal_describe(const struct akin_journal_state *state, struct akin_arena *arena) {
    Akin__V1__JournalState *described = AKIN_PB(arena, journal_state);
    described->lineage = state->lineage;
    described->start = new_position(arena, state->start.epoch, state->start.sequence, state->start.offset);
    described->head = new_position(arena, state->head.epoch, state->head.sequence, state->head.offset);
    described->copying = state->copying;
    return described;
}

enum akin_code akin_journal_read(struct akin_journal *journal, struct akin_call *call, uint64_t sequence,
                                 Akin__V1__JournalEntry **out) {
    struct akin_bytes packed;
    AKIN_TRY(akin_store_get(akin_shard_store(journal->shard), AKIN_META, entry_key(call->arena, sequence), call->arena,
                            &packed, call->err));
    if (!packed.data)
        return akin_fail(call->err, AKIN_NOT_FOUND, "the journal no longer holds entry %" PRIu64, sequence);
    if (akin_pb_unpack(call->arena, &akin__v1__journal_entry__descriptor, packed, out, call->err) != AKIN_OK ||
        !(*out)->position)
        return akin_fail(call->err, AKIN_DATA_LOSS, "entry %" PRIu64 " of the journal is damaged", sequence);
    return AKIN_OK;
}

/* Reads into an arena of its own, as only a few bytes of the entry are wanted. */
static enum akin_code read_position(struct akin_journal *journal, struct akin_call *call,
                                    const struct akin_journal_state *state, uint64_t sequence,
                                    Akin__V1__Position *out) {
    if (sequence == state->start.sequence || sequence == state->head.sequence) {
        *out = sequence == state->start.sequence ? state->start : state->head;
        return AKIN_OK;
    }
    struct akin_arena arena = {0};
    Akin__V1__JournalEntry *entry = NULL;
    enum akin_code code =
        akin_journal_read(journal, &(struct akin_call){.arena = &arena, .err = call->err}, sequence, &entry);
    if (code == AKIN_OK && entry)
        *out = *entry->position;
    akin_arena_free(&arena);
    return code;
}

enum akin_code akin_journal_holds(struct akin_journal *journal, struct akin_call *call,
                                  const Akin__V1__Position *position, bool *holds) {
    struct akin_journal_state state = akin_journal_state(journal);
    *holds = false;
    if (position->sequence < state.start.sequence || position->sequence > state.head.sequence)
        return AKIN_OK;
    Akin__V1__Position own = AKIN__V1__POSITION__INIT;
    AKIN_TRY(read_position(journal, call, &state, position->sequence, &own));
    *holds = own.epoch == position->epoch;
    return AKIN_OK;
}

/* Commits and frees the batch, with the new state and any changes to records in it. */
static enum akin_code commit(struct akin_journal *journal, struct akin_call *call, struct akin_batch *batch,
                             const struct akin_journal_state *state, const struct akin_changes *changes) {
    akin_batch_put(batch, AKIN_META, STATE_KEY, akin_pb_pack(call->arena, akin_journal_describe(state, call->arena)));
    enum akin_code code =
        akin_shard_apply(journal->shard, changes ? changes : &(struct akin_changes){0}, batch, call->err);
    akin_batch_free(batch);
    AKIN_TRY(code);
    pthread_mutex_lock(&journal->mutex);
    journal->state = *state;
    pthread_mutex_unlock(&journal->mutex);
    return AKIN_OK;
}

static struct akin_batch *new_batch(struct akin_journal *journal) {
    return akin_batch_new(akin_shard_store(journal->shard));
}

/* Where the start should move to. */
static enum akin_code trimmed_start(struct akin_journal *journal, struct akin_call *call,
                                    struct akin_journal_state state, Akin__V1__Position *start) {
    *start = state.start;
    for (int i = 0; i < TRIMS_PER_APPEND && state.head.offset - start->offset > journal->capacity; i++)
        AKIN_TRY(read_position(journal, call, &state, start->sequence + 1, start));
    return AKIN_OK;
}

enum akin_code akin_journal_append(struct akin_journal *journal, struct akin_call *call,
                                   const Akin__V1__JournalEntry *entry) {
    struct akin_journal_state state = akin_journal_state(journal);
    if (!entry->position || entry->position->sequence != state.head.sequence + 1)
        return akin_fail(call->err, AKIN_INVALID, "the entry does not follow entry %" PRIu64, state.head.sequence);
    Akin__V1__Position start;
    AKIN_TRY(trimmed_start(journal, call, state, &start));

    struct akin_batch *batch = new_batch(journal);
    for (uint64_t sequence = state.start.sequence + 1; sequence <= start.sequence; sequence++)
        akin_batch_delete(batch, AKIN_META, entry_key(call->arena, sequence));
    akin_batch_put(batch, AKIN_META, entry_key(call->arena, entry->position->sequence),
                   akin_pb_pack(call->arena, entry));
    state.start = start;
    state.head = *entry->position;
    struct akin_changes changes = {
        .collection = entry->collection, .count = entry->n_changes, .mutations = entry->changes, .moved = entry->moved};
    AKIN_TRY(commit(journal, call, batch, &state, &changes));
    if (entry->write_id)
        journal->recalled[entry->write_id % RECALLED_WRITES] = entry->write_id;
    return AKIN_OK;
}

/* Appends as many of the changes from *done on as fit in one entry. */
static enum akin_code write_piece(struct akin_journal *journal, struct akin_call *call, uint64_t epoch,
                                  const struct akin_changes *changes, uint64_t write_id, size_t *done) {
    Akin__V1__JournalEntry entry = AKIN__V1__JOURNAL_ENTRY__INIT;
    entry.collection = changes->collection;
    entry.moved = changes->moved;
    entry.changes = changes->count ? changes->mutations + *done : NULL;
    entry.undo = AKIN_NEW(call->arena, Akin__V1__Mutation *, changes->count - *done);
    size_t bytes = ENTRY_OVERHEAD;
    for (; *done < changes->count && bytes < ENTRY_BYTES; ++*done) {
        const Akin__V1__Mutation *change = changes->mutations[*done];
        struct akin_bytes before;
        AKIN_TRY(akin_record_load(akin_shard_store(journal->shard), changes->collection, akin_bytes_of(change->id),
                                  call->arena, &before, call->err));
        Akin__V1__Mutation *undo = AKIN_PB(call->arena, mutation);
        undo->id = change->id;
        undo->record = akin_pb_binary(before);
        entry.undo[entry.n_undo++] = undo;
        bytes += 2 * strlen(change->id) + change->record.len + before.len;
    }
    entry.n_changes = entry.n_undo;
    entry.write_id = *done == changes->count ? write_id : 0;
    Akin__V1__Position head = akin_journal_state(journal).head;
    entry.position = new_position(call->arena, epoch, head.sequence + 1, head.offset + bytes);
    return akin_journal_append(journal, call, &entry);
}

enum akin_code akin_journal_write(struct akin_journal *journal, struct akin_call *call, uint64_t epoch,
                                  const struct akin_changes *changes, uint64_t write_id) {
    size_t done = 0;
    do {
        struct akin_arena arena = {0};
        enum akin_code code = write_piece(journal, &(struct akin_call){.arena = &arena, .err = call->err}, epoch,
                                          changes, write_id, &done);
        akin_arena_free(&arena);
        AKIN_TRY(code);
    } while (done < changes->count);
    return AKIN_OK;
}

enum akin_code akin_journal_rewind(struct akin_journal *journal, struct akin_call *call) {
    struct akin_journal_state state = akin_journal_state(journal);
    uint64_t last = state.head.sequence;
    Akin__V1__JournalEntry *entry = NULL;
    AKIN_TRY(akin_journal_read(journal, call, last, &entry));
    assert(entry);
    AKIN_TRY(read_position(journal, call, &state, last - 1, &state.head));

    if (akin_journal_recalls(journal, entry->write_id))
        journal->recalled[entry->write_id % RECALLED_WRITES] = 0;
    struct akin_batch *batch = new_batch(journal);
    akin_batch_delete(batch, AKIN_META, entry_key(call->arena, last));
    struct akin_changes undo = {
        .collection = entry->collection, .count = entry->n_undo, .mutations = entry->undo, .moved = true};
    return commit(journal, call, batch, &state, &undo);
}

bool akin_journal_recalls(const struct akin_journal *journal, uint64_t write_id) {
    return write_id && journal->recalled[write_id % RECALLED_WRITES] == write_id;
}

enum akin_code akin_journal_begin_copy(struct akin_journal *journal, struct akin_call *call, uint64_t lineage,
                                       const Akin__V1__Position *position) {
    /* The copy may take back writes that only this member had. */
    memset(journal->recalled, 0, sizeof journal->recalled);
    struct akin_batch *batch = new_batch(journal);
    akin_batch_delete_range(batch, AKIN_META, entry_key(call->arena, 0), entry_key(call->arena, UINT64_MAX));
    return commit(journal, call, batch, &(struct akin_journal_state){lineage, *position, *position, true}, NULL);
}

enum akin_code akin_journal_end_copy(struct akin_journal *journal, struct akin_call *call) {
    struct akin_journal_state state = akin_journal_state(journal);
    state.copying = false;
    return commit(journal, call, new_batch(journal), &state, NULL);
}
