"""Adds up JUnit reports from CTest and pytest as one line, and exits 1 unless all that ran passed."""

import re
import sys
from collections import Counter
from xml.etree import ElementTree


def count_case(case: ElementTree.Element) -> Counter[str]:
    """CTest reports a whole cmocka program as one case, so its tests are counted from its output."""
    output = case.findtext("system-out", "")

    def lines(label: str) -> int:
        return len(set(re.findall(rf"^\[ +{label} +\] (\S+)$", output, re.MULTILINE)))

    counts = Counter(passed=lines("OK"), failed=lines("FAILED"), skipped=lines("SKIPPED"))
    if case.find("failure") is not None or case.find("error") is not None or case.get("status") == "notrun":
        counts["failed"] = max(counts["failed"], 1)
    elif counts.total() == 0:
        counts["passed" if case.find("skipped") is None else "skipped"] = 1
    return counts


def count_report(path: str) -> Counter[str]:
    try:
        cases = ElementTree.parse(path).iter("testcase")
    except (OSError, ElementTree.ParseError) as error:
        print(f"{path}: {error}", file=sys.stderr)
        return Counter(failed=1)
    return sum(map(count_case, cases), Counter[str]())


def main() -> int:
    total = sum(map(count_report, sys.argv[1:]), Counter[str]())
    print(f"{total['passed']} passed, {total['failed']} failed, {total['skipped']} skipped")
    return 1 if total["failed"] or not total["passed"] else 0


if __name__ == "__main__":
    sys.exit(main())
