"""What the tests of `akin load` share."""

import json
import re


class Preview:
    """What `akin load --dry-run` makes of a file: the new fields, and up to three records."""

    def __init__(self, akin, content, *flags, code=0):
        result = akin.run("load", "c", akin.write("input", content).name, "--dry-run", *flags, code=code)
        self.output = result.stdout + result.stderr
        self.fields = dict(re.findall(r"^  (\S+) +(\w+)(?: +from .*| +\(.*)?$", result.stdout, re.MULTILINE))
        self.records = [json.loads(line) for line in result.stdout_bytes.splitlines() if line.startswith(b"{")]

    def column(self, name):
        return [record.get(name) for record in self.records]


def refusal(akin, content, *flags):
    """The output of a dry run that must fail."""
    return Preview(akin, content, *flags, code=1).output


def exported(akin, collection, *flags):
    """The collection's records by id."""
    return {row["id"]: row for row in akin.run("export", collection, *flags).json_lines()}
