/* The calling side of a bidirectional gRPC stream. One thread at a time may use a stream. */
#pragma once

#include "lib/rpc/channel.h"

struct akin_stream;

/* The channel is one from akin_channel_open, and outlives the stream. `metadata` is as in akin_rpc. A failure
 * to connect shows at the first send or receive. */
struct akin_stream *akin_stream_open(struct akin_channel *channel, const char *method, const char *const *metadata);

/* Returns once the message is on its way. After any failure the stream is over. */
enum akin_code akin_stream_send(struct akin_call *call, struct akin_stream *stream, const void *request);

/* Waits for the next message and puts it in the call's arena; `response` is the address of a message pointer.
 * The call's own deadline or cancellation gives AKIN_DEADLINE or AKIN_CANCELLED and leaves the stream usable, with
 * no message lost. After any other failure the stream is over; one that the peer ends with OK gives
 * AKIN_UNAVAILABLE. */
enum akin_code akin_stream_receive(struct akin_call *call, struct akin_stream *stream, void *response);

/* Cancels the stream if it is not over. Accepts NULL. */
void akin_stream_free(struct akin_stream *stream);
