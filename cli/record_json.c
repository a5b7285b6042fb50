#include "cli/record_json.h"

#include "cli/read/json_scan.h"
#include "cli/terminal.h"
#include "lib/base/escape.h"
#include "lib/pb/json.h"
#include "lib/record/record.h"

static void write_items(const Akin__V1__Value *value, struct akin_buf *out) {
    char *const *texts;
    for (size_t i = 0, count = akin_value_texts(value, &texts); i < count; i++) {
        akin_buf_text(out, i ? "," : "");
        akin_json_string(out, akin_bytes_of(texts[i]));
    }
    const double *numbers;
    for (size_t i = 0, count = akin_value_numbers(value, &numbers); i < count; i++) {
        akin_buf_text(out, i ? "," : "");
        akin_json_number(out, numbers[i]);
    }
}

void akin_value_to_json(const Akin__V1__Value *value, struct akin_buf *out) {
    if (!value || value->kind_case == AKIN__V1__VALUE__KIND__NOT_SET) {
        akin_buf_text(out, "null");
    } else if (value->kind_case == AKIN__V1__VALUE__KIND_JSON) {
        struct akin_bytes json = akin_bytes_of(value->json);
        size_t len = akin_json_compact(akin_buf_extend(out, json.len), json);
        out->len -= json.len - len;
        out->data[out->len] = '\0';
    } else {
        bool list =
            value->kind_case == AKIN__V1__VALUE__KIND_TEXTS || value->kind_case == AKIN__V1__VALUE__KIND_NUMBERS;
        akin_buf_text(out, list ? "[" : "");
        write_items(value, out);
        akin_buf_text(out, list ? "]" : "");
    }
}

void akin_record_to_json(const Akin__V1__Record *record, struct akin_buf *out) {
    akin_buf_text(out, "{\"id\":");
    akin_json_string(out, akin_bytes_of(record->id));
    for (size_t i = 0; i < record->n_fields; i++) {
        akin_buf_char(out, ',');
        akin_json_string(out, akin_bytes_of(record->fields[i]->key));
        akin_buf_char(out, ':');
        akin_value_to_json(record->fields[i]->value, out);
    }
    akin_buf_char(out, '}');
}

void akin_out_record(const Akin__V1__Record *record) {
    struct akin_buf line = {0};
    akin_record_to_json(record, &line);
    akin_out_json_text(akin_buf_bytes(&line));
    akin_buf_free(&line);
}
