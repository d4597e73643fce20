#!/usr/bin/env bash
# Runs the image's entry point and its real set-user-ID helper, with their paths moved into a temporary folder and a
# script in place of the program.
set -euo pipefail
skip() {
  printf '[ RUN      ] Entrypoint\n: Skipped\n%s\n' "$1"
  exit
}
[ "$(id -u)" = 0 ] || skip "Needs root, to make a set-user-ID file."

work=$(mktemp -d)
trap 'rm -r "$work"' EXIT
chmod 755 "$work"
install -d -o 4242 -g 4242 "$work/media"
sed "s|\"/media\"|\"$work/media\"|" "$1/as_media_owner.cpp" | "$2" -std=c++20 -x c++ - -o "$work/helper"
chgrp 10001 "$work/helper" && chmod 4750 "$work/helper"
sed "s|/usr/libexec/as-media-owner|$work/helper|g; s|/usr/bin/tini -s --|/usr/bin/env|; s|/usr/bin/stretchd|$work/program|" \
  "$1/entrypoint" >"$work/entrypoint"
cat >"$work/program" <<'END'
#!/bin/sh
echo "$(id -ru) $(id -u) [${LD_LIBRARY_PATH-unset}] [${TMPDIR-unset}] [${LD_PRELOAD-unset}] $*"
END
chmod 755 "$work/program"

as_image_user() { setpriv --reuid 10001 --regid 10001 --clear-groups env -C "$work" -u LD_PRELOAD "$@"; }
expect() { [ "$2" = "$1" ] || { echo "Expected \"$1\", but got \"$2\"." && exit 1; }; }

[ "$(as_image_user "$work/helper" /usr/bin/id -u)" = 4242 ] || skip "Set-user-ID files have no effect in $work."
variables=(LD_LIBRARY_PATH="/usr/local/nvidia/lib:/a b" TMPDIR=/scratch)
expect "" "$(as_image_user "${variables[@]}" "$work/helper" /usr/bin/printenv LD_LIBRARY_PATH)"
expect "4242 4242 [/usr/local/nvidia/lib:/a b] [/scratch] [unset] token a=b" \
  "$(as_image_user "${variables[@]}" sh "$work/entrypoint" token a=b)"
