#!/usr/bin/env bash
# A collection's whole life over HTTP. Start `akin serve --data db` first.
#
#   examples/curl.sh [URL]
set -euo pipefail
api=${1:-http://127.0.0.1:7780}/v1

# With a token, add: -H "Authorization: Bearer $token"
call() {
    curl --silent --show-error --fail-with-body --noproxy 127.0.0.1 "$@"
}

echo "# Create a collection"
call "$api/collections" -d '{"collection": {"name": "films", "fields": [
  {"name": "title", "type": "english"}, {"name": "plot", "type": "english"}, {"name": "year", "type": "number"}]}}'

echo "# Store records; they are on disk and searchable when this returns"
call "$api/collections/films/records" -d '{"records": [
  {"id": "alien", "fields": {"title": "Alien", "year": 1979,
    "plot": "A creature hunts the crew of a cargo ship in deep space."}},
  {"id": "office", "fields": {"title": "Office Space", "year": 1999,
    "plot": "Bored programmers plot against their company."}},
  {"id": "jaws", "fields": {"title": "Jaws", "year": 1975,
    "plot": "Three men in a small boat hunt a great white shark."}}]}'

echo "# Search, trusting titles most, then plots"
call "$api/collections/films/search" -d '{"text": "space", "weights": {"title": 0.9, "plot": 0.1}}'
call "$api/collections/films/search" -d '{"text": "space", "weights": {"title": 0.1, "plot": 0.9}}'

echo "# More like a stored record, filtered, with its title"
call "$api/collections/films/search" -d '{"like": ["alien"], "filter": "year < 1990", "show": ["title"]}'

echo "# Read a record, delete it, and drop the collection"
call "$api/collections/films/records/jaws"
call "$api/collections/films/records/jaws" -X DELETE
call "$api/collections/films" -X DELETE
