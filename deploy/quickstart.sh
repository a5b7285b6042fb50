#!/usr/bin/env bash
# Installs what is missing, builds Akin, loads FILE or the sample, and shows what field weights do.
#
#   deploy/quickstart.sh [FILE]
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd -P)

if (($# > 1)) || [[ ${1:-} == -* ]]; then
    echo "usage: $0 [FILE]    FILE is JSON Lines, JSON, CSV, TSV, BibTeX or RIS; without it, a sample is loaded"
    [[ $1 == -h || $1 == --help ]] && exit 0
    exit 2
fi
if (($#)) && [[ ! -r $1 || -d $1 ]]; then
    echo "$0: cannot read the file $1" >&2
    exit 1
fi

# Paths are printed so that they work from where the user stands.
nearby() {
    realpath --canonicalize-missing --no-symlinks --relative-base="$(pwd -P)" "$root/$1"
}
akin=$(nearby build/akin)
data=$(nearby build/demo)
file=${1:-$(nearby deploy/sample/papers.jsonl)}
unset "${!AKIN_@}" # the program would take these as flags

say() {
    if [[ -t 1 && -z ${NO_COLOR:-} ]]; then printf '\n\033[1m%s\033[0m\n' "$1"; else printf '\n%s\n' "$1"; fi
}

# An akin command on the demo folder, as a user would type it.
spell() {
    local word line=()
    for word in "$akin" "$@" --data "$data"; do
        if [[ $word =~ ^[[:alnum:]_./:,=@+-]+$ ]]; then line+=("$word"); else line+=("${word@Q}"); fi
    done
    echo "${line[*]}"
}

show() {
    echo "\$ $(spell "$@")"
    "$akin" "$@" --data "$data"
}

# The text of a JSON string, given without its quotes.
unescape() {
    printf '%b' "${1//'\"'/'"'}"
}
json_string='"((\\.|[^"\\])*)"'

# Sets `fields` to the collection's text fields, with any field of names second: people make the clearest contrast.
find_text_fields() {
    local rest name people=() pattern='\{"name":'$json_string',"type":"([a-z_]+)"\}(.*)'
    rest=$("$akin" status "$collection" --json --data "$data")
    fields=()
    while [[ $rest =~ $pattern ]]; do
        rest=${BASH_REMATCH[4]} name=$(unescape "${BASH_REMATCH[1]}")
        case ${BASH_REMATCH[3]} in
        tag | number | stored) ;;
        names) people+=("$name") ;;
        *) fields+=("$name") ;;
        esac
    done
    fields=("${fields[@]:0:1}" "${people[@]}" "${fields[@]:1}")
}

# Sets `example` to the record at the center of the largest topic, which is sure to have text and neighbours.
find_example() {
    local pattern='"medoid":'$json_string
    if [[ ! $("$akin" topics "$collection" -n 1 --json --data "$data") =~ $pattern ]]; then
        echo "$0: $file has no record with text to search" >&2
        exit 1
    fi
    example=$(unescape "${BASH_REMATCH[1]}")
}

say "Building Akin. The first time takes a minute or two."
"$root/deploy/install-deps.sh" build
"$root/deploy/build.sh" akin

if (($#)); then
    collection=$(basename -- "$file")
    collection=$(printf '%s' "${collection%%.*}" | LC_ALL=C tr -c 'A-Za-z0-9_-' _ | cut -c 1-64)
    [[ $collection == [A-Za-z0-9]* ]] || collection=records
    load_flags=()
    say "Loading $file."
else
    # By default so few records would make one cluster.
    collection=papers load_flags=(--clusters 9)
    say "Loading the sample: well-known computer science papers, with summaries written by a language model."
fi
# What an earlier run loaded under this name may have had other fields.
[[ -d $data ]] && "$akin" drop "$collection" --if-exists --data "$data" >/dev/null
show load "$collection" "$file" "${load_flags[@]}"

if (($#)); then
    find_example
    find_text_fields
    about="\"${example//[[:cntrl:]]/ }\"" first=${fields[0]} second=${fields[1]:-} columns=$first${second:+,$second}
else
    example=lamport1998 about="Lamport's paper on Paxos" first=summary second=authors columns=title,authors
fi
query=(search "$collection" --like "$example" -k 5 --show "$columns")

if [[ $second ]]; then
    weights=(-w "$first=0.9,$second=0.1")
    say "Records like $about, mostly by $first:"
    show "${query[@]}" "${weights[@]}" --mode exact
    say "The same query on the same index, mostly by $second:"
    show "${query[@]}" -w "$first=0.1,$second=0.9" --mode exact
else
    weights=(-w "$first=1")
    say "Records like $about. This file has one text field; with more, -w sets how much each counts."
    show "${query[@]}" "${weights[@]}" --mode exact
fi
say "The first search again, scoring only the members of the nearest clusters:"
show "${query[@]}" "${weights[@]}" --mode clusters

say "Try next:"
echo "  $(spell search "$collection" --like "$example" --explain)"
(($#)) || echo "  $(spell search papers "shortest paths in graphs" --filter "year < 1980")"
echo "  $(spell serve)    # then open http://127.0.0.1:7780 for a slider per field"
(($#)) || echo "  $0 FILE    # your own JSON Lines, JSON, CSV, TSV, BibTeX or RIS"
echo "  $akin --help"
