#!/usr/bin/python3
"""Turns apt's lists, on stdin, into a corpus of the shape that the benchmarks read.

    apt-get -o Acquire::Languages=en update
    /usr/lib/apt/apt-helper cat-file /var/lib/apt/lists/*_{Packages,Translation-en}* | debian_corpus.py

The title is a package's summary, the authors its maintainer, the abstract its description and the category its
section. The descriptions are in the translation files, which must come last.
"""

import json
import re
import sys

FIELD = re.compile(r"^([\w-]+?)(?:-en)?: (.*(?:\n .*)*)", re.MULTILINE)


def main() -> None:
    packages: dict[str, dict[str, str]] = {}
    for paragraph in sys.stdin.read().split("\n\n"):
        fields = dict(FIELD.findall(paragraph))
        if "Package" in fields:
            packages.setdefault(fields["Package"], {}).update(fields)
    for name, fields in packages.items():
        summary, _, description = fields.get("Description", "").partition("\n")
        record = {
            "id": name,
            "title": summary,
            "authors": [fields.get("Maintainer", "").partition(" <")[0]],
            "abstract": description,
            "category": [fields.get("Section", "")],
        }
        print(json.dumps(record))


if __name__ == "__main__":
    main()
