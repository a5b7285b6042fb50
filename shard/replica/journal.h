/* A replica's recent writes, in order. Each entry is committed in one batch with the records that it changes, so
 * the records are always exactly those of the journal's head.
 *
 * The caller lets only one change run at a time. Reading is thread-safe. */
#pragma once

#include "akin/v1/replica.pb-c.h"
#include "shard/shard.h"

struct akin_journal;

/* As in JournalState. */
struct akin_journal_state {
    uint64_t lineage;
    Akin__V1__Position start, head;
    bool copying;
};

/* Old entries go once the journal holds more than `capacity` bytes. Borrows the shard. */
enum akin_code akin_journal_open(struct akin_shard *shard, uint64_t capacity, struct akin_journal **out,
                                 struct akin_err *err);
void akin_journal_close(struct akin_journal *journal); /* accepts NULL */

struct akin_journal_state akin_journal_state(struct akin_journal *journal);
Akin__V1__JournalState *akin_journal_describe(const struct akin_journal_state *state, struct akin_arena *arena);

/* AKIN_NOT_FOUND unless the entry lies after the start and not after the head. */
enum akin_code akin_journal_read(struct akin_journal *journal, struct akin_call *call, uint64_t sequence,
                                 Akin__V1__JournalEntry **out);

/* Whether the position is the start or one of the entries. */
enum akin_code akin_journal_holds(struct akin_journal *journal, struct akin_call *call,
                                  const Akin__V1__Position *position, bool *holds);

/* For a primary: applies the changes, as one entry or as several if they are large. */
enum akin_code akin_journal_write(struct akin_journal *journal, struct akin_call *call, uint64_t epoch,
                                  const struct akin_changes *changes, uint64_t write_id);

/* For a follower: applies the entry that comes after the head. */
enum akin_code akin_journal_append(struct akin_journal *journal, struct akin_call *call,
                                   const Akin__V1__JournalEntry *entry);

/* Undoes the last entry. */
enum akin_code akin_journal_rewind(struct akin_journal *journal, struct akin_call *call);

/* Whether a recent entry completed this write. Counts as a change: no other may run meanwhile. */
bool akin_journal_recalls(const struct akin_journal *journal, uint64_t write_id);

/* Joins a lineage at `position`, with no entries, and marks the records as being copied. */
enum akin_code akin_journal_begin_copy(struct akin_journal *journal, struct akin_call *call, uint64_t lineage,
                                       const Akin__V1__Position *position);

/* Declares the records to be those of the head. */
enum akin_code akin_journal_end_copy(struct akin_journal *journal, struct akin_call *call);
