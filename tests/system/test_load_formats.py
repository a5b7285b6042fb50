"""Each format, as each program saves it, gives the same records."""

import csv
import gzip
import io
import json
import lzma
import subprocess

import pytest

from loading import Preview, exported, refusal

pytestmark = pytest.mark.core

PAPERS = [
    {
        "id": "10.1/a",
        "title": "Tides of Málaga",
        "authors": ["Peña, José", "Moss, Ada"],
        "abstract": "The sea’s height, twice a day; “high” costs 5 €.",
        "year": 2020,
    },
    {"id": "10.1/b", "title": "Dunes that sing", "authors": ["Müller, Jan"], "year": 2021},
]


def table(rows, **options):
    text = io.StringIO()
    csv.writer(text, **({"lineterminator": "\n"} | options)).writerows(rows)
    return text.getvalue()


ROWS = [["Title", "Authors", "Abstract", "Year", "DOI"]] + [
    [p["title"], "; ".join(p["authors"]), p.get("abstract", ""), p["year"], p["id"]] for p in PAPERS
]

CSL = [
    {
        "id": p["id"],
        "title": p["title"],
        "author": [dict(zip(("family", "given"), name.split(", "), strict=True)) for name in p["authors"]],
        "abstract": p.get("abstract"),
        "issued": {"date-parts": [[p["year"], 4]]},
    }
    for p in PAPERS
]

BIBTEX = r"""% Saved by hand
@string{sing = "that " # {sing}}
@Article{10.1/a,
  Title = {Tides of {M\'{a}laga}},
  author = "Pe\~na, Jos{\'e} AND
            Moss, Ada",
  abstract = {The sea’s height, \emph{twice} a day; ``high'' costs 5 €.},
  year = 2020,
}
@comment{@book{no, title = {No}}}
@book(10.1/b, title = "Dunes " # sing, author = {family=Müller, given=Jan}, date = {2021-04-01})
"""

RIS = """TY  - JOUR
TI  - Tides of Málaga
AU  - Peña, José
AU  - Moss, Ada
AB  - The sea’s height, twice a day;
“high” costs 5 €.
PY  - 2020///
DO  - https://doi.org/10.1/a
ER  -

TY  - BOOK
T1  - Dunes that sing
A1  - Müller, Jan
Y1  - 2021/04/01/
DO  - 10.1/b
ER  -
"""

FILES = {
    "jsonl": "".join(json.dumps(p, ensure_ascii=False) + "\n" for p in PAPERS),
    "array": json.dumps(PAPERS, ensure_ascii=False, indent=2),
    "csl": json.dumps(CSL, ensure_ascii=False),
    "csv": table(ROWS),
    "tsv": table(ROWS, delimiter="\t"),
    "bibtex": BIBTEX,
    "ris": RIS,
}


def zstd(data):
    return subprocess.run(["zstd", "-q"], input=data, capture_output=True, check=True).stdout


def in_two_parts(compress):
    return lambda text: compress(text.encode()[:50]) + compress(text.encode()[50:])


SAVINGS = {
    "plain": str.encode,
    "bom-crlf": lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
    "cr-and-blank-lines": lambda text: f"\n{text}\n \n".replace("\n", "\r").encode(),
    "utf16": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "utf16-unmarked": lambda text: text.rstrip("\n").encode("utf-16-be"),
    "cp1252": lambda text: text.encode("cp1252"),
    "gzip": in_two_parts(gzip.compress),
    "zstd": in_two_parts(zstd),
    "xz": in_two_parts(lzma.compress),
}


def papers_in(preview):
    return [{key: record[key] for key in PAPERS[0] if key in record} for record in preview.records]


@pytest.mark.parametrize("name", FILES)
def test_every_way_of_saving_gives_the_same_records(akin, name):
    for saving, save in SAVINGS.items():
        preview = Preview(akin, save(FILES[name]))
        assert papers_in(preview) == PAPERS, saving
        assert {"title": "english", "authors": "names", "abstract": "english", "year": "number"}.items() <= (
            preview.fields.items()
        )
        assert ("Windows-1252" in preview.output) == (saving == "cp1252")


LAYOUTS = {
    "semicolons": table(ROWS, delimiter=";"),
    "sep-line": "sep=|\n" + table(ROWS, delimiter="|"),
    "all-quoted": table(ROWS, quoting=csv.QUOTE_ALL),
    "titles": "My search, 2 hits\n-----\n\n" + table(ROWS),
    "padded-titles": "Query;tides;;;\n;;;;\n" + table(ROWS, delimiter=";") + ";;;;\n",
    "group-titles": table([["Paper", "", "", "More", ""], *ROWS]),
    "capitals": table([[name.upper() + " " for name in ROWS[0]], *ROWS[1:]]),
    "empty-edges": table([["", *row, ""] for row in ROWS]),
    "joined-files": table(ROWS[:2]) + "\n\ufeff" + table([ROWS[0], ROWS[2]]),
    "null-words": table([[cell or "NULL" for cell in row] for row in ROWS]),
    "pretty-objects": "\n".join(json.dumps(p, indent=1) for p in PAPERS),
    "api-reply": json.dumps({"total": 2, "hits": {"hits": PAPERS}, "next": None}),
    "capital-keys": "\n".join(json.dumps({key.upper(): value for key, value in p.items()}) for p in PAPERS),
    "squeezed-ris": "Provider: a database\n\n" + RIS.replace("  - ", " - "),
}


@pytest.mark.parametrize("name", LAYOUTS)
def test_layouts(akin, name):
    assert papers_in(Preview(akin, LAYOUTS[name])) == PAPERS


ABSTRACT = "High and low."
DATABASES = {
    "scopus": f'Authors,Title,Year,Source title,Abstract\n"Moss A.; Li W.",Tides,2020,Sea,{ABSTRACT}\n',
    "embase": f'Title,Author Names,Publication Year,Abstract\nTides,"Moss A., Li W.",2020,{ABSTRACT}\n',
    "zotero": f'Key,Publication Year,Author,Title,Abstract Note\nK1,2020,"Moss, A.; Li, W.",Tides,{ABSTRACT}\n',
    "ieee": f"Document Title,Authors,Publication Year,Abstract\nTides,A. Moss; W. Li,2020,{ABSTRACT}\n",
    "wos-excel": f'Authors,Article Title,Abstract,Publication Year\n"Moss, A; Li, W",Tides,{ABSTRACT},2020\n',
    "wos-tabs": f"PT\tAU\tTI\tID\tAB\tPY\nJ\tMoss, A; Li, W\tTides\tSEA\t{ABSTRACT}\t2020\t\n",
    "wos-text": "FN Clarivate\nVR 1.0\nPT J\nAU Moss, A\n   Li, W\nTI Tides\nAB High and\n   low.\nPY 2020\nER\n\nEF\n",
    "medline": f"PMID- 7\nDP  - 2020 Feb\nTI  - Tides\nAB  - {ABSTRACT}\nFAU - Moss, Ada\nAU  - Moss A\nFAU - Li, W\n",
    "endnote": f"%0 Journal Article\n%A Moss, Ada\n%A Li, Wei\n%D 2020\n%T Tides\n%X {ABSTRACT}\n",
    "openalex-csv": "id,display_name,publication_year,authorships.author.display_name,abstract\n"
    f"W1,Tides,2020,Ada Moss|Wei Li,{ABSTRACT}\n",
    "openalex-json": json.dumps(
        {
            "id": "W1",
            "title": "Tides",
            "publication_year": 2020,
            "authorships": [{"author": {"id": "A1", "display_name": name}} for name in ("Ada Moss", "Wei Li")],
            "abstract_inverted_index": {"low.": [2], "High": [0], "and": [1]},
        }
    ),
}


@pytest.mark.parametrize("name", DATABASES)
def test_each_databases_names_are_mapped(akin, name):
    (record,) = Preview(akin, DATABASES[name]).records
    assert (record["title"], record["abstract"], record["year"]) == ("Tides", ABSTRACT, 2020)
    first, second = record["authors"]
    assert "Moss" in first and "Li" in second
    assert record["id"] != "SEA"


def test_real_exports(akin, test_data):
    abstracts = {"embase.csv": 8, "excel.csv": 8, "scopus.csv": 10, "zotero.csv": 8, "endnote.ris": 8}
    abstracts |= {"scopus.ris": 10, "webofscience.ris": 7, "zotero.ris": 8, "zotero_betterbiblatex.bib": 18}
    server = akin.serve()
    loaded = {}
    for path in sorted((test_data / "exports").iterdir()):
        akin.run("load", path.name, path, *server.flags)
        records = loaded[path.name] = exported(akin, path.name, *server.flags)
        assert len(records) == (24 if path.suffix == ".bib" else 10), path
        assert all(r["title"] and r["authors"] and r["year"] > 1900 for r in records.values()), path
        assert sum("abstract" in r for r in records.values()) == abstracts.get(path.name, 0), path

    # Five programs saved the same ten papers.
    def gist(name):
        return {key: (r["title"], r["year"], len(r["authors"])) for key, r in loaded[name].items()}

    for name in ("excel.csv", "endnote.ris", "zotero.csv", "zotero.ris"):
        assert gist(name) == gist("embase.csv")
    assert gist("scopus.ris") == gist("scopus.csv")


def test_quoting(akin):
    content = 'id,text\na,"one\r\ntwo ""2"""\nb,5" nail\nc,"MySQL \\"3\\""\n'
    assert Preview(akin, content).column("text") == ['one\ntwo "2"', '5" nail', 'MySQL "3"']
    assert Preview(akin, 'id\ttext\na\t"High" tides\nb\t"open\n').column("text") == ['"High" tides', '"open']


def test_a_table_with_bibtex_in_a_cell_is_a_table(akin):
    assert Preview(akin, 'id, title, cite\na,Tides,"\n@book{k, title={x}}"\n').column("id") == ["a"]


def test_macros_carry_over_to_the_next_file(akin):
    strings = akin.write("strings.bib", '@string{sea = "Sea Letters"}')
    paper = akin.write("paper.bib", "@article{k, title = {Tides}, journal = sea}")
    assert '"journal":"Sea Letters"' in akin.run("load", "c", strings, paper, "--dry-run").stdout
    assert "no @string defines sea" in akin.run("load", "c", paper, "--dry-run").stdout


AMBIGUOUS = {
    "cyrillic": ("id,title\na,Москва\n".encode("cp1251"), ["--encoding", "cp1251"], {"title": "Москва"}),
    "japanese": ("id,title\na,東京大学\n".encode("shift_jis"), ["--encoding", "shift_jis"], {"title": "東京大学"}),
    "decimal": ("title;price\nLamp;1,234\n", ["--decimal", "comma"], {"price": 1.234}),
    "headerless": ("1,Tides\n2,Dunes\n", ["--columns", "id,title"], {"id": "1", "title": "Tides"}),
    "two-headers": ("Made by,Ada\n\nfoo,bar\nTides,x\n", ["--header-line", "3"], {"foo": "Tides"}),
    "short": ("id,title,note\na,Tides\n", ["--short-rows"], {"title": "Tides"}),
    "odd-header": ("x,2020\nTides,5\n", ["--header-line", "1"], {"x": "Tides", "2020": 5}),
}


@pytest.mark.parametrize("name", AMBIGUOUS)
def test_an_ambiguous_file_names_the_flag_that_settles_it(akin, name):
    content, flags, expected = AMBIGUOUS[name]
    assert flags[0] in refusal(akin, content)
    assert expected.items() <= Preview(akin, content, *flags).records[0].items()


GOOD = '{"id":"a","title":"Tides"}\n'
BROKEN = {
    "json-cut-line": (GOOD + '{"id":"b","title":\n' + GOOD, "input:2: invalid JSON"),
    "json-no-object": (GOOD + "[1]\n", "input:2: invalid JSON"),
    "json-nul": (GOOD + '{"id":"b","title":"\\u0000"}\n', "NUL"),
    "json-surrogate": (GOOD + '{"id":"b","title":"\\ud83c"}\n', "surrogate"),
    "json-key-twice": (GOOD + '{"id":"b","title":"x","title":"y"}\n', 'two values for field "title"'),
    "json-no-id": (GOOD + '{"title":"x"}\n', "input:2: the record has no id"),
    "json-cut-array": ("[" + GOOD + ",", "cut short"),
    "json-no-text": ('{"a":{"title":"x"},"b":{"title":"y"}}', "no column with text"),
    "stray-byte": ((GOOD + '{"id":"é"}\n').encode() + b'{"id":"\xe9"}\n', "input:3: the text is not valid UTF-8"),
    "csv-extra-cell": ("id,title\na,Tides\nb,Dunes, red\n", "input:3: the row has 3 cells"),
    "csv-rounded-id": ("id,title\n1.23457E+15,Tides\n", "lost digits"),
    "csv-open-quote": ('id,title\na,Tides\nb,"Dunes\nc,Reefs\n', "input:3: a quote is never closed"),
    "bib-open-brace": ("@book{a, title={Tides}}\n@book{b,\n title={Dunes\n@book{c, title={R}}", "input:3: the {"),
    "bib-early-end": ("@book{a, title={Tides}},\n author={Moss}}\n", "input:2: a field stands outside"),
    "ris-cut": (RIS.removesuffix("ER  -\n"), "input:11: the record has no closing ER"),
    "gzip-cut": (gzip.compress(FILES["csv"].encode())[:-30], "cut short"),
    "zstd-cut": (zstd(FILES["jsonl"].encode())[:-5], "cut short"),
    "xz-damaged": (lzma.compress(FILES["ris"].encode())[:-20] + bytes(20), "damaged"),
    "workbook": (b"PK\x03\x04...", "save it as CSV"),
    "prose": ("Dear all\nthis is a letter\n", "starts neither JSON"),
    "empty": ("", "no records"),
}


@pytest.mark.parametrize("name", BROKEN)
def test_a_broken_file_is_refused_with_the_cause(akin, name):
    content, message = BROKEN[name]
    assert message in refusal(akin, content)


@pytest.mark.parametrize("name", ["json-cut-line", "csv-open-quote", "bib-open-brace"])
def test_one_bad_record_costs_no_other(akin, name):
    preview = Preview(akin, BROKEN[name][0], "--skip-bad")
    assert len(preview.records) == 2 and "1 bad record" in preview.output
