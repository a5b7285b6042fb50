/* What commands print. Results go to stdout; progress, notes and errors to stderr.
 *
 * Users' text may hold escape sequences, so everything here but akin_out_bytes defuses control characters. A failed
 * write to stdout fails the program when the command returns; one that writes much asks akin_out_check as it goes. */
#pragma once

#include <stdio.h>

#include "lib/base/buf.h"

/* One line on stdout. The newline is added; any in the text is shown as a space. */
void akin_say(const char *format, ...) AKIN_PRINTF(1);

/* One line on stderr, likewise. Thread-safe, and takes the progress bar away first. */
void akin_note(const char *format, ...) AKIN_PRINTF(1);

/* Bytes on stdout as they are: for file formats, and for text that is already safe. */
void akin_out_bytes(struct akin_bytes bytes);

/* One line of JSON text on stdout, with the control characters that JSON allows bare escaped too. */
void akin_out_json_text(struct akin_bytes json);

/* A protobuf message as one line of proto3 JSON. */
void akin_out_json(const void *message);

/* Fails if any write to stdout has. A reader that has gone, such as `head`, gives an empty message. */
enum akin_code akin_out_check(struct akin_err *err);

/* The same, after handing on what is buffered. */
enum akin_code akin_out_flush(struct akin_err *err);

/* Draws or redraws the progress bar, if stderr is a terminal and at most ten times a second, so call it freely.
 * `fraction` is 0 to 1, or negative where the total is unknown. Thread-safe. */
void akin_progress(const char *label, double fraction, const char *detail_format, ...) AKIN_PRINTF(3);

/* Takes the bar away. Call it before printing results. */
void akin_progress_end(void);

/* Whether akin_progress draws anything. */
bool akin_progress_visible(void);

enum akin_style { AKIN_PLAIN, AKIN_BOLD, AKIN_DIM, AKIN_RED, AKIN_GREEN, AKIN_CYAN };

/* Appends safe text in a style. It stays plain unless the stream is a terminal and NO_COLOR is not set. */
void akin_styled(struct akin_buf *out, FILE *stream, enum akin_style style, const char *safe_text);

/* The terminal's width in columns, or 0 if the stream is no terminal. */
size_t akin_terminal_width(FILE *stream);
