#include "cli/read/tags.h"

#include <stddef.h>

#include "cli/read/vocabulary.h"

#define TEXT(tags, name) \
    { tags, name, AKIN_TAG_TEXT }
#define ITEM(tags, name) \
    { tags, name, AKIN_TAG_ITEM }
#define LINES(tags, name) \
    { tags, name, AKIN_TAG_LINES }

const struct akin_tag akin_ris_tags[] = {
    LINES("AU A1", "authors"),
    LINES("KW", "keywords"),
    TEXT("TI T1", "title"),
    TEXT("AB N2", "abstract"),
    TEXT("PY", "year"),
    TEXT("DA Y1", "date"),
    TEXT("DO", "doi"),
    TEXT("TY", "entry_type"),
    TEXT("T2 JF JO", "journal"),
    TEXT("J1 J2 JA JI J9", "journal_abbreviation"),
    TEXT("BT", "book_title"),
    TEXT("T3", "series"),
    TEXT("ST", "short_title"),
    LINES("A2 ED", "editors"),
    LINES("AD", "addresses"),
    TEXT("VL", "volume"),
    TEXT("IS", "issue"),
    TEXT("SP", "start_page"),
    TEXT("EP", "end_page"),
    TEXT("C7", "article_number"),
    LINES("SN", "issn"),
    LINES("UR L1 L2 L4 LK", "links"),
    TEXT("PB PU", "publisher"),
    TEXT("CY PP", "place"),
    TEXT("LA", "language"),
    TEXT("M3", "work_type"),
    LINES("N1", "notes"),
    TEXT("DB", "database"),
    TEXT("AN", "accession_number"),
    TEXT("ID", "reference_id"),
    TEXT("ET", "edition"),
    TEXT("Y2", "access_date"),
    {0},
};

const struct akin_tag akin_medline_tags[] = {
    ITEM("FAU CN", "authors"),
    ITEM("AU", "short_authors"),
    ITEM("AD", "addresses"),
    ITEM("MH", "mesh_terms"),
    ITEM("OT", "keywords"),
    TEXT("TI", "title"),
    TEXT("AB", "abstract"),
    TEXT("DP", "date"),
    TEXT("PMID", "id"),
    ITEM("AID LID", "article_ids"),
    TEXT("JT", "journal"),
    TEXT("TA", "journal_abbreviation"),
    TEXT("BTI", "book_title"),
    TEXT("VI", "volume"),
    TEXT("IP", "issue"),
    TEXT("PG", "pages"),
    ITEM("IS", "issn"),
    TEXT("LA", "language"),
    ITEM("PT", "work_type"),
    TEXT("PMC", "pmcid"),
    TEXT("PL", "place"),
    TEXT("SO", "citation"),
    {0},
};

const struct akin_tag akin_wos_tags[] = {
    LINES("AU", "authors"),
    LINES("AF", "author_full_names"),
    TEXT("TI", "title"),
    TEXT("AB", "abstract"),
    TEXT("PY", "year"),
    TEXT("DI", "doi"),
    TEXT("SO", "journal"),
    TEXT("DE", "keywords"),
    TEXT("ID", "keywords_plus"),
    TEXT("PT", "entry_type"),
    TEXT("DT", "work_type"),
    TEXT("LA", "language"),
    LINES("C1", "addresses"),
    LINES("CR", "references"),
    TEXT("TC", "times_cited"),
    TEXT("PU", "publisher"),
    TEXT("SN", "issn"),
    TEXT("VL", "volume"),
    TEXT("IS", "issue"),
    TEXT("BP", "start_page"),
    TEXT("EP", "end_page"),
    TEXT("WC", "categories"),
    TEXT("UT", "accession_number"),
    TEXT("PM", "pmid"),
    {0},
};

const struct akin_tag akin_endnote_tags[] = {
    LINES("A", "authors"),
    LINES("K", "keywords"),
    TEXT("T", "title"),
    TEXT("X", "abstract"),
    TEXT("D", "year"),
    TEXT("8", "date"),
    TEXT("R", "doi"),
    TEXT("0", "entry_type"),
    TEXT("J", "journal"),
    TEXT("B", "book_title"),
    LINES("E", "editors"),
    TEXT("V", "volume"),
    TEXT("N", "issue"),
    TEXT("P", "pages"),
    LINES("@", "issn"),
    TEXT("I", "publisher"),
    TEXT("C", "place"),
    LINES("U", "links"),
    TEXT("G", "language"),
    LINES("Z", "notes"),
    LINES("+", "addresses"),
    TEXT("M", "accession_number"),
    TEXT("F", "label"),
    TEXT("!", "short_title"),
    {0},
};

const struct akin_tag *akin_tag_find(const struct akin_tag *table, const char *tag) {
    while (table->tags && !akin_word_rank(table->tags, tag))
        table++;
    return table->tags ? table : NULL;
}
