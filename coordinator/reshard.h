/* Changes the number of groups by moving slots, a few at a time, while searches and writes go on.
 *
 *   1. Copy the slots to their new group, which hides what it does not own.
 *   2. Freeze them in the catalog, so that writes to them wait, and copy what has changed meanwhile.
 *   3. Give them to the new group in the catalog.
 *   4. Once every replica of the old group knows that, and so refuses readers with the old map, thaw them.
 *   5. Delete them from the old group.
 *
 * Every state in between is valid, and the catalog says which it is, so any coordinator can carry on. */
#pragma once

#include "coordinator/state.h"

/* Finishes the reshard that the catalog shows, if any. Needs the build lock. */
enum akin_code akin_reshard_resume(struct akin_coordinator *coordinator, struct akin_call *call);
