#!/usr/bin/env bash
# Loads the packages that apt knows of, about 60,000 on Debian 12, into the collection "debian". Downloads nothing.
#
#   examples/debian-packages.sh --data db
#   akin search debian --like vim -w summary=0.7,depends=0.3 --data db
#   akin search debian "edit photos" --filter 'section = graphics AND installed_kb < 10000' --data db
#
# The arguments go to `akin load`. AKIN names the program; the default is this checkout's, else the one on PATH.
set -euo pipefail

built=$(dirname "$0")/../build/akin
[[ -x $built ]] || built=akin

# The long descriptions stand apart, in translation files that apt may not have fetched.
paragraphs() {
    # shellcheck disable=SC2016
    apt-get indextargets --format '$(FILENAME)' 'Identifier: Translations' 'Language: en' |
        xargs -r /usr/lib/apt/apt-helper cat-file
    echo
    apt-cache dumpavail
}

# One CSV row for each package.
paragraphs | awk '
    function cell(text) { gsub(/"/, "\"\"", text); return "\"" text "\"" }
    function flush(  depends, maintainer) {
        depends = value["Depends"]; gsub(/ \([^)]*\)|:any/, "", depends)
        maintainer = value["Maintainer"]; gsub(/ *<[^>]*>/, "", maintainer)
        if ("Description-en" in value)
            long[value["Description-md5"]] = more
        else if ("Package" in value)
            print cell(value["Package"]), cell(value["Package"]), cell(value["Description"]),
                cell(long[value["Description-md5"]]), cell(depends), cell(maintainer), cell(value["Section"]),
                value["Installed-Size"]
        split("", value); more = ""
    }
    BEGIN { OFS = ","; print "id,name,summary,description,depends,maintainer,section,installed_kb" }
    /^$/ { flush(); next }
    /^ / { if (key == "Description-en" && $0 != " .") more = more $0; next }
    { key = substr($0, 1, index($0, ":") - 1); value[key] = substr($0, index($0, ":") + 2) }
    END { flush() }
' | "${AKIN:-$built}" load debian - --field name:simple,summary:english,depends:simple,maintainer:tag,section:tag "$@"
