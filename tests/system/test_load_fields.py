"""What becomes of each column: inferred types, ids, and the flags that override them."""

import pytest

from loading import Preview, exported, refusal

pytestmark = pytest.mark.core

PRODUCTS = """SKU,Name,Description,Category,Price,ZIP,In stock,Image
A-1,Desk lamp,An LED lamp with a long neck,Lighting,"$1,249.50",02134,true,https://example.org/1.png
A-2,Wool rug,A rug in deep red and blue,Floors,n/a,10001,false,https://example.org/2.png
"""

FILMS = """show_id,Title,Director,Cast,Release Year,Genres,Rating,Plot
s1,1917,Ada Moss,"Bo Lund, Wei Li, Kit",2019,War|Drama,7.5,Two men cross the lines with a letter
s2,Reefs,Wei Li,Bo Lund,2020,Nature,8,Coral grows where the water is warm
"""

TICKETS = [
    {"id": 7, "subject": "No login", "body": "It hangs", "status": "open", "labels": ["auth"], "hoursOpen": 2.5},
    {"id": 8, "subject": "Slow", "resolution": "We made the cache larger", "status": None, "meta": {"os": "x"}},
]


def test_products(akin):
    preview = Preview(akin, PRODUCTS)
    text = {"name": "english", "description": "english"}
    tags = dict.fromkeys(["sku", "category", "zip", "in_stock"], "tag")
    assert preview.fields == text | tags | {"price": "number", "image": "stored"}
    assert preview.column("id") == ["A-1", "A-2"]
    assert preview.column("price") == [1249.5, None]
    assert '1 value in "Price" read as no number' in preview.output
    assert preview.column("zip") == ["02134", "10001"]


def test_films(akin):
    preview = Preview(akin, FILMS)
    assert preview.fields == {
        "show_id": "tag",
        "title": "english",
        "director": "names",
        "cast": "names",
        "release_year": "number",
        "genres": "tag",
        "rating": "number",
        "plot": "english",
    }
    first = preview.records[0]
    assert (first["id"], first["cast"], first["genres"]) == ("s1", ["Bo Lund", "Wei Li", "Kit"], ["War", "Drama"])


def test_a_column_named_for_a_thing_is_its_title_unless_it_repeats(akin):
    preview = Preview(akin, "Film,Series,Plot\nReefs,Blue,Coral grows\nTides,Blue,The sea comes back\n")
    assert preview.fields == {"film": "english", "series": "tag", "plot": "english"}


def test_headers_in_camel_case_and_in_other_languages(akin):
    preview = Preview(akin, "ref,titleType,primaryTitle\ntt1,short,Reefs\ntt2,movie,Tides\n")
    assert preview.fields == {"ref": "tag", "titletype": "tag", "primarytitle": "english"}
    preview = Preview(akin, "Titre;Auteur;Résumé\nRécifs;Ada Moss;Corail\n")
    assert preview.fields == {"titre": "english", "auteur": "names", "résumé": "english"}


def test_tickets(akin):
    preview = Preview(akin, TICKETS)
    text = dict.fromkeys(["subject", "body", "resolution"], "english")
    assert preview.fields == text | {"status": "tag", "labels": "tag", "hoursOpen": "number", "meta": "stored"}
    assert preview.records[0] == TICKETS[0] | {"id": "7"}


def test_the_language_is_told_by_its_common_words(akin):
    text = "Das ist eine Lampe mit Schirm und Fuß, und sie ist nicht für das Bad"
    assert Preview(akin, [{"id": "a", "text": text}, {"id": "b", "text": text}]).fields == {"text": "german"}


def test_a_column_that_is_not_all_numbers_says_why_it_is_a_tag(akin):
    preview = Preview(akin, "title,price\nLamp,12\nRug,about 30\n")
    assert preview.fields["price"] == "tag" and '"about 30" is no number' in preview.output


def test_decimal_commas(akin):
    assert Preview(akin, "title;price\nLamp;1.234\nRug;12,5\n").column("price") == [1234, 12.5]


def test_numbers_as_ids_keep_every_digit(akin):
    content = '{"id":12345678901234567891,"title":"a"}\n{"id":7.0,"title":"b"}\n{"id":-3,"title":"c"}\n'
    assert Preview(akin, content).column("id") == ["12345678901234567891", "7", "-3"]
    assert Preview(akin, "id,title\n7.0,a\n12.0,b\n").column("id") == ["7", "12"]
    assert Preview(akin, "id,title\n7.0,a\n7.1,b\n007,c\n").column("id") == ["7.0", "7.1", "007"]


def test_ids_come_from_the_doi_then_the_key_then_the_content(akin):
    content = "Key,Title,Author,DOI\nK1,Tides,Moss,doi:10.1/a\nK2,Dunes,Li,\n,Reefs,Lund,\n"
    # Such ids are stored, so the hash must stay the same in every release.
    assert Preview(akin, content).column("id") == ["10.1/a", "K2", "4c7c80ae22516c9e8a57"]


def test_a_content_hash_does_not_depend_on_the_layout(akin):
    ids = Preview(akin, "title,year\nTides,2020\nTides,2021\n").column("id")
    assert ids[0] != ids[1]
    assert Preview(akin, "YEAR;Title;Empty\n2020;Tides;\n2021;Tides;\n").column("id") == ids
    assert Preview(akin, [{"title": "Tides", "year": 2020}]).column("id") == ids[:1]


def test_flags_choose_rename_and_skip(akin):
    flags = [
        "--id",
        "name",
        "--rename",
        "Description=blurb",
        "--skip",
        "image,in stock,Colour",
        "--field",
        "zip:number",
    ]
    preview = Preview(akin, PRODUCTS, *flags)
    assert preview.records[0] == {
        "id": "Desk lamp",
        "zip": 2134,
        "sku": "A-1",
        "blurb": "An LED lamp with a long neck",
        "category": "Lighting",
        "price": 1249.5,
    }
    assert 'no column "Colour"' in preview.output
    assert '"SKU", "Name"' in refusal(akin, PRODUCTS, "--id", "code")


def test_others_says_what_becomes_of_the_columns_without_a_field(akin):
    named = ["--field", "name:simple"]
    assert Preview(akin, PRODUCTS, *named).fields["description"] == "english"
    assert Preview(akin, PRODUCTS, *named, "--others", "store").fields["description"] == "stored"
    preview = Preview(akin, PRODUCTS, *named, "--others", "skip")
    assert preview.records[0] == {"id": "A-1", "name": "Desk lamp"}
    assert '"Description" is left out' in preview.output


def test_a_publications_column_finds_a_field_of_another_usual_name(akin):
    preview = Preview(akin, "TY  - JOUR\nTI  - Tides\nAU  - Moss, A.\nER  - \n", "--field", "author:names")
    assert preview.column("author") == [["Moss, A."]] and "authors" not in preview.fields


def test_a_path_reaches_into_nested_json(akin):
    rows = [{"meta": {"key": 5, "title": "Tides"}}]
    (record,) = Preview(akin, rows, "--id", "meta.key", "--rename", "meta.title=title").records
    assert record == rows[0] | {"id": "5", "title": "Tides"}


def test_columns_past_the_limit_on_fields_are_kept_together(akin):
    row = {"id": "a"} | {f"n{i}": i for i in range(70)} | {"title": "Tides"}
    (record,) = Preview(akin, [row]).records
    assert len(record) == 65 and record["title"] == "Tides"
    assert record.pop("other_columns") | record == row


def test_a_file_of_as_many_columns_as_there_may_be_fields_keeps_them_apart(akin):
    row = {"id": "a", "title": "Tides"} | {f"n{i}": i for i in range(63)}
    assert Preview(akin, [row]).records == [row]


@pytest.mark.parametrize("side_columns", [58, 60, 61, 70])
def test_a_wide_export_leaves_room_for_the_abstracts_of_the_next(akin, side_columns):
    sides = [f"side{i}" for i in range(side_columns)]
    akin.write("wide.csv", f"Title,Authors,DOI,{','.join(sides)}\nTides,Ada Moss,10.1/a,{','.join(sides)}\n")
    akin.write("next.csv", "Title,Authors,DOI,Abstract,Shelf\nReefs,Wei Li,10.1/b,Coral grows,top\n")
    akin.run("load", "c", "wide.csv", "next.csv", "--data", "db")
    assert [hit["id"] for hit in akin.search("c", "coral", "--data", "db")["hits"]] == ["10.1/b"]
    wide, later = (exported(akin, "c", "--data", "db")[doi] for doi in ("10.1/a", "10.1/b"))
    assert all((wide | wide["other_columns"])[side] == side for side in sides)
    assert later["other_columns"] == {"shelf": "top"}


def test_what_a_file_holds_cannot_drive_the_terminal(akin):
    output = Preview(akin, 'id,"ti\x1b[2Jtle",text\na,b,\x1b]0;x\x07\x9b\nb,"c" \x1b,d\n', "--skip-bad").output
    assert "\\u001b" in output and not set(output) & {"\x1b", "\x07", "\x9b"}
