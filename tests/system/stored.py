"""Checks that what a server has stored and what it has indexed agree."""

from harness import PATIENCE, pb
from reference import from_message


def export(stub, name, page_size=0):
    """Every record, by id."""
    records, token = {}, ""
    while True:
        page = stub.Export(pb.ExportRequest(collection=name, page_size=page_size, page_token=token), timeout=PATIENCE)
        for record in page.records:
            assert record.id not in records
            records[record.id] = from_message(record)
        if not (token := page.next_page_token):
            return records


def describe(stub, name):
    return stub.DescribeCollection(pb.DescribeCollectionRequest(collection=name), timeout=PATIENCE).stats


def rebuild(stub, name, **options):
    return stub.Rebuild(pb.RebuildRequest(collection=name, **options), timeout=PATIENCE)


def disk_bytes(folder):
    """The size of the table files and logs under a data folder. RocksDB may remove one at any moment."""
    total = 0
    for path in folder.rglob("*"):
        try:
            total += path.stat().st_size if path.suffix in (".sst", ".log") else 0
        except FileNotFoundError:
            continue
    return total
