# shellcheck shell=bash
# What docker/smoke-test and packaging/check-deb share: a fresh Debian 12 root, and the words of a check.
# shellcheck disable=SC2154  # setup.sh, sourced before this file, sets cache_dir.

base_archive=$cache_dir/debian-12-$(dpkg --print-architecture 2>/dev/null || true).tar

# This machine's Debian mirrors, as lines of a sources.list.
debian_sources() {
  # shellcheck disable=SC2016  # apt expands these.
  apt-get indextargets --format 'deb $(REPO_URI) $(CODENAME) main' 'Origin: Debian' | grep -E ' bookworm(-updates|-security)? ' | sort -u
}

# Makes $base_archive with debootstrap, unless it is there: a minimal system that uses this machine's mirrors.
provide_base_archive() {
  [ ! -e "$base_archive" ] || return 0
  local root mirror
  install_packages debootstrap
  [ -n "$(debian_sources)" ] || apt_get update
  mirror=$(debian_sources | awk '$3 == "bookworm" { print $2; exit }')
  [ -n "$mirror" ] || die "apt knows no mirror of Debian 12 here, so debootstrap has none to use."
  say "Making a Debian 12 root with debootstrap"
  mkdir -p "$cache_dir"
  root=$(mktemp -d)
  unshare --mount debootstrap --variant=minbase bookworm "$root" "$mirror" >"$root.log" 2>&1 || die "$(tail "$root.log")"
  debian_sources >"$root/etc/apt/sources.list"
  apt-config dump | sed -nE '/^Acquire::(Check-|https?::)/p' >"$root/etc/apt/apt.conf.d/90mirror"
  rm -rf "$root"/var/cache/apt/*.bin "$root"/var/cache/apt/archives/*.deb "$root"/var/lib/apt/lists/*_*
  chmod 755 "$root"
  tar -C "$root" -cf "$base_archive.part" .
  mv "$base_archive.part" "$base_archive"
  rm -rf --one-file-system "$root" "$root.log"
}

passed=0

# expect WHAT COMMAND...: ends the script unless the command succeeds.
expect() {
  local what=$1
  shift
  "$@" || die "FAILED: $what ($*)"
  passed=$((passed + 1))
  say "ok: $what"
}

# eventually COMMAND...: repeats it until it succeeds, for up to two minutes.
eventually() {
  local until=$((SECONDS + 120))
  until "$@"; do
    ((SECONDS < until)) || return 1
    sleep 0.2
  done
}

mentions() { [[ $1 == *"$2"* ]]; }
fails() { ! "$@"; }

# video_of FILE: such as "h264,720,720,41": the codec, the size and the frames that really decode.
video_of() {
  ffprobe -v error -select_streams v -count_frames -show_entries stream=codec_name,width,height,nb_read_frames -of csv=p=0 "$1"
}
