#!/usr/bin/env bash
# Installs the program outside the checkout, and holds its man page and bash completion against what --help says.
set -euo pipefail
work=$(mktemp -d)
trap 'rm -r "$work"' EXIT
prefix="$work/a prefix"
cmake --install "$1" --prefix "$prefix" >/dev/null
PATH=$prefix/bin:$PATH
mkdir "$work/home" && cd "$work/home"

fail() {
  echo "$*"
  exit 1
}

# completions WORD...: what Tab offers for the last word, sorted, on one line.
completions() {
  bash -c 'source /usr/share/bash-completion/bash_completion && source "$0"
    COMP_WORDS=(stretchd "$@") COMP_CWORD=$# COMP_LINE="stretchd $*" COMP_POINT=${#COMP_LINE}
    _stretchd 2>/dev/null
    printf "%s\n" "${COMPREPLY[@]}"' "$prefix/share/bash-completion/completions/stretchd" "$@" | sort -u | xargs
}

offers() { [ "$(completions "${@:2}")" = "$1" ] || fail "After \"${*:2}\", Tab offers \"$(completions "${@:2}")\", not \"$1\"."; }

{ printf 'YUV4MPEG2 W4 H4 F25:1 Ip A1:1 C420mpeg2\nFRAME\n' && head -c 24 /dev/zero; } >clip.y4m
stretchd convert clip.y4m - --size 8x2 | grep -a '^YUV4MPEG2 W8 H2 ' >/dev/null
# The service's settings are valid: a bad file would end this with 2.
[ "$(STRETCHD_TOKEN=given stretchd token --config "$prefix/share/stretchd/stretchd.json")" = given ]

manual=$(LC_ALL=C.UTF-8 MANWIDTH=200 man --warnings --local-file "$prefix/share/man/man1/stretchd.1.gz" 2>"$work/warnings")
[ ! -s "$work/warnings" ] || fail "$(<"$work/warnings")"
[[ $manual == *"stretchd serve --media ~/Videos"* ]] || fail "The man page's examples cannot be copied."

commands=$(stretchd --help | sed -n '/^Subcommands:/,/^$/s/^  \([a-z]\+\) .*/\1/p')
[[ $commands == *convert*serve* ]] || fail "No commands were read from --help."
for command in $commands; do
  [[ " $(completions '') " == *" $command "* ]] || fail "Tab does not offer $command."
  flags=$(stretchd "$command" --help | sed -nE 's/^  (-[a-z],)?(--[a-z-]+).*/\2/p' | sort -u | xargs)
  offers "$flags" "$command" --
  section=$(sed -n "/^stretchd $command\$/,/^[^ ]/p" <<<"$manual")
  for flag in $flags; do
    grep -qE -- "^ +(-[a-z], )?$flag( |\$)" <<<"$section" || fail "The man page lacks $command $flag."
  done
done

mkdir clips
offers "clip.y4m clips" convert cl
offers "clips" serve --media cl
offers "letterbox" convert --scaling le
offers "auto fields off on telecine" convert --deinterlace ''
offers "auto json text" serve --log-format ''
offers "" convert --background ''
offers "" convert --width ''
