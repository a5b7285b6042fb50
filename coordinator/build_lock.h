/* The lock that lets one rebuild or reshard run at a time, among this coordinator's threads and in the cluster. */
#pragma once

#include "coordinator/state.h"

/* AKIN_ABORTED at once if it is taken. */
enum akin_code akin_build_try_lock(struct akin_coordinator *coordinator, struct akin_call *call);

/* Waits for as long as the call may. */
enum akin_code akin_build_lock(struct akin_coordinator *coordinator, struct akin_call *call);

void akin_build_unlock(struct akin_coordinator *coordinator);
