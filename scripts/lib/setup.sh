# shellcheck shell=bash
# What the scripts share: the Debian 12 packages that each needs, installing them, and building.
# shellcheck disable=SC2034  # The lists are read by the scripts that source this file.

build_packages=(g++ cmake ninja-build ccache pkg-config glslc libvulkan-dev
  libavformat-dev libavcodec-dev libavfilter-dev libswresample-dev libswscale-dev
  libboost1.81-dev libboost-url1.81-dev nlohmann-json3-dev libsqlite3-dev libcli11-dev libspdlog-dev libfmt-dev
  libcurl4-openssl-dev libssl-dev libnats-dev prometheus-cpp-dev zlib1g-dev ca-certificates)
sample_packages=(forensics-samples-files curl jq)
test_packages=("${sample_packages[@]}" libgtest-dev libgmock-dev ffmpeg python3 python3-jsonschema sqlite3
  mesa-vulkan-drivers vulkan-validationlayers python3-gi gir1.2-gst-rtsp-server-1.0 gstreamer1.0-plugins-good
  libpcre2-8-0 man-db bash-completion chromium fonts-dejavu-core bindfs)
bench_packages=("${sample_packages[@]}" libzimg-dev libyuv-dev ffmpeg python3 time mesa-vulkan-drivers)
deb_packages=(dpkg-dev file)
lint_packages=(git clang-format clang-tidy shellcheck)
[ "$(uname -m)" = aarch64 ] || lint_packages+=(libstdc++-12-dev-arm64-cross)

sample_clip=/usr/share/forensics-samples/original-files/movie1/VID_20191220_170832.mp4
cache_dir=${XDG_CACHE_HOME:-${HOME:-/tmp}/.cache}/stretchd

say() { printf '%s\n' "$*" >&2; }
die() {
  say "$*"
  exit 1
}

is_debian_12() { grep -qsx 'ID=debian' /etc/os-release && grep -qsx 'VERSION_ID="12"' /etc/os-release; }

as_root() {
  if [ "$(id -u)" = 0 ]; then "$@"; else sudo "$@"; fi
}

apt_get() { as_root env DEBIAN_FRONTEND=noninteractive apt-get -qq -o DPkg::Lock::Timeout=300 "$@" </dev/null; }

# missing_packages PACKAGE...: prints those that are not installed, one a line.
missing_packages() {
  local installed package
  installed=$(dpkg-query -W -f '${db:Status-Status} ${Package}\n' "$@" 2>/dev/null || true)
  for package in $(printf '%s\n' "$@" | sort -u); do
    [[ $'\n'$installed$'\n' == *$'\n'"installed $package"$'\n'* ]] || echo "$package"
  done
}

# install_packages PACKAGE...: installs what Debian 12 lacks. Elsewhere it names what is missing and lets the
# build try, since the same libraries may be there under other names.
install_packages() {
  local missing log
  mapfile -t missing < <(missing_packages "$@")
  [ ${#missing[@]} -gt 0 ] || return 0
  if ! is_debian_12; then
    say "This is not Debian 12, so nothing is installed for you. Not found under their Debian names:"
    say "  ${missing[*]}"
    command -v cmake >/dev/null || die "Install their equivalents, then run this again."
    return 0
  fi
  if [ "$(id -u)" != 0 ] && ! command -v sudo >/dev/null; then
    die "Packages are missing and there is no sudo. As root, run: apt-get install ${missing[*]}"
  fi
  say "Installing ${missing[*]}"
  log=$(mktemp)
  if ! { apt_get update && apt_get install -y --no-install-recommends "${missing[@]}"; } >"$log" 2>&1; then
    tail -n 30 "$log" >&2
    die "Could not install the packages. As root, run: apt-get install ${missing[*]}"
  fi
  rm -f "$log"
}

# unpack PACKAGE FILE: takes one file of a package into the cache. For packages that would start a server.
unpack() {
  local folder
  folder=$(mktemp -d)
  chmod 777 "$folder"
  (cd "$folder" && { apt-get -qq download "$1" || { apt_get update && apt-get -qq download "$1"; }; })
  mkdir -p "$cache_dir"
  dpkg-deb --fsys-tarfile "$folder"/*.deb | tar -x -C "$cache_dir" ".$2"
  rm -r "$folder"
}

provide_nats_server() {
  PATH=$PATH:/usr/sbin:$cache_dir/usr/sbin
  if is_debian_12 && ! command -v nats-server >/dev/null; then unpack nats-server /usr/sbin/nats-server; fi
}

# Puts on PATH the tests' tools whose packages are servers.
provide_test_tools() {
  provide_nats_server
  PATH=$PATH:$cache_dir/usr/bin
  is_debian_12 || return 0
  command -v promtool >/dev/null || unpack prometheus /usr/bin/promtool
  local module=/usr/lib/nginx/modules/ngx_rtmp_module.so
  if [ -e /usr/sbin/nginx ] && [ -e $module ]; then return 0; fi
  PATH=$cache_dir/usr/sbin:$PATH
  [ -e "$cache_dir/usr/sbin/nginx" ] || unpack nginx /usr/sbin/nginx
  [ -e "$cache_dir$module" ] || unpack libnginx-mod-rtmp $module
}

# Installs Node.js, unless there is one, and the packages of package-lock.json: the console's test and lint tools.
provide_node_tools() {
  local stamp=node_modules/.installed-lock.json
  command -v npm >/dev/null || install_packages nodejs npm
  command -v npm >/dev/null || die "The console's tests and linters need Node.js 18.18 or later, with npm."
  ! cmp -s package-lock.json $stamp || return 0
  npm ci --include=dev --ignore-scripts --no-audit --no-fund --loglevel=error >&2
  cp package-lock.json $stamp
}

# configure PRESET [CMAKE_ARGUMENT...]: quiet unless it fails. Warnings are errors when CI is set.
configure() {
  local output werror=()
  [ -z "${CI:-}" ] || werror=(-DSTRETCHD_WERROR=ON)
  output=$(cmake --preset "$@" "${werror[@]}" 2>&1) || die "$output"
}

# Passes on the compilers' messages and every twentieth step, so that a build with nothing to do says nothing.
brief_progress() {
  local line
  while IFS= read -r line; do
    if [[ $line =~ ^\[([0-9]+)/([0-9]+)\] ]]; then
      ((BASH_REMATCH[1] == 0 || BASH_REMATCH[1] % 20 != 0)) || say "Building: step ${BASH_REMATCH[1]} of ${BASH_REMATCH[2]}"
    elif [[ $line != 'ninja: Entering'* && $line != 'ninja: no work'* ]]; then
      say "$line"
    fi
  done
}

# build FOLDER [TARGET...]: one compiler a core, since some take a gigabyte each.
build() { NINJA_STATUS='[%f/%t] ' ninja -j "$(nproc)" -C "$@" </dev/null | brief_progress; }
