/* What the tags of RIS and its relatives stand for. */
#pragma once

enum akin_tag_form {
    AKIN_TAG_TEXT,  /* lines that follow go on with the text */
    AKIN_TAG_ITEM,  /* likewise, and the values make a list */
    AKIN_TAG_LINES, /* each line is an item of a list */
};

/* A table of these ends with {0}. */
struct akin_tag {
    const char *tags; /* parted by spaces */
    const char *name;
    enum akin_tag_form form;
};

extern const struct akin_tag akin_ris_tags[], akin_medline_tags[], akin_wos_tags[], akin_endnote_tags[];

/* NULL if the table lacks the tag. */
const struct akin_tag *akin_tag_find(const struct akin_tag *table, const char *tag);
