# shellcheck shell=bash
# The few `docker` commands that smoke-test uses, for a machine where no engine runs. buildah builds the image. A
# container is the image's entry point, user and variables in new PID, mount and network namespaces, with Docker's
# default capabilities and a root that is always read-only.
# shellcheck disable=SC2154  # smoke-test sets work, and the scripts' library the others.

export BUILDAH_ISOLATION=chroot
storage=$cache_dir/buildah${STORAGE_DRIVER:+-$STORAGE_DRIVER}
default_capabilities=-all,+chown,+dac_override,+fowner,+fsetid,+kill,+setgid,+setuid,+setpcap,+net_bind_service,+sys_chroot

# buildah takes overlay where the kernel allows it, and otherwise vfs.
buildah() { command buildah --root "$storage" --runroot "$storage.run" ${STORAGE_DRIVER:+--storage-driver "$STORAGE_DRIVER"} "$@"; }
docker() { "docker_$1" "${@:2}"; }

# setting FILTER: a part of the image's configuration.
setting() { jq -r ".Docker.config | $1" "$work/image.json"; }

provide_base_image() {
  [ -z "$(buildah images --quiet localhost/debootstrap 2>/dev/null)" ] || return 0
  provide_base_archive
  local container
  container=$(buildah from scratch)
  buildah add --quiet "$container" "$base_archive" /
  # As in debian:12-slim.
  { echo force-unsafe-io && printf 'path-exclude /usr/share/%s/*\n' doc info lintian locale man &&
    echo 'path-include /usr/share/doc/*/copyright'; } >"$work/slim"
  buildah copy --quiet "$container" "$work/slim" /etc/dpkg/dpkg.cfg.d/slim
  buildah config --env PATH=/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin "$container"
  buildah commit --quiet --rm --format docker "$container" localhost/debootstrap >/dev/null
}

# The compiler shares this machine's ccache, if it has one.
docker_build() {
  [ "$(id -u)" = 0 ] || die "No Docker engine answers, and building without one needs root."
  install_packages buildah iproute2
  provide_base_image
  local shared=() folder
  if folder=$(ccache --get-config cache_dir 2>/dev/null) && [ -d "$folder" ]; then
    shared=(--volume "$folder:/ccache" --build-arg CCACHE_DIR=/ccache)
  fi
  local command=(buildah build --layers --format docker --pull-never --build-arg BASE=localhost/debootstrap "${shared[@]}")
  # With a name of its own, the build stage outlives the pruning of older layers, which vfs keeps as whole copies.
  "${command[@]}" "${@:1:$#-1}" --target build --tag localhost/build-stage "${@: -1}"
  "${command[@]}" "$@"
  buildah rmi --prune >/dev/null
  buildah inspect --type image "$image" >"$work/image.json"
  unpacked=$(buildah from --pull-never "$image")
  root=$(buildah mount "$unpacked")
}

# in_container FOLDER COMMAND...: replaces this shell, which is in the namespaces of the container kept in FOLDER.
in_container() {
  local launcher
  mapfile -t launcher <"$1/launcher"
  exec "${launcher[@]}" "${@:2}"
}

# become_container FOLDER COMMAND...: the life of a container's first process.
become_container() {
  local top=$1/root source target device
  mount --bind -o ro "$root" "$top"
  mount -t proc proc "$top/proc"
  mount -t sysfs -o ro sysfs "$top/sys"
  mount -t tmpfs -o mode=755 tmpfs "$top/dev"
  for device in null zero random urandom; do cp -a "/dev/$device" "$top/dev"; done
  mkdir -m 1777 "$top/dev/shm"
  while IFS=: read -r source target; do mount --bind "$source" "$top$target"; done <"$1/volumes"
  ip link set lo up
  in_container "$@"
}

# add_volume FOLDER SOURCE TARGET: a SOURCE that is no path names a volume, which starts as a copy of the image's folder.
add_volume() {
  local source=$2
  [[ $source == /* ]] || source=$work/volume-$source
  [ -e "$source" ] || cp -a "$root$3" "$source"
  echo "$source:$3" >>"$1/volumes"
}

docker_run() {
  local folder user capabilities=$default_capabilities limits=() init=() variables command volume detach=''
  folder=$(mktemp -d "$work/container-XXXXXX")
  mkdir "$folder/root" && touch "$folder/volumes"
  user=$(setting .User)
  mapfile -t variables < <(setting '.Env[]')
  while [[ $1 == -* ]]; do
    case $1 in
      --rm | --read-only | --publish=*) ;;
      --detach) detach=yes ;;
      --name=*) ln -s "$folder" "$work/${1#*=}" ;;
      --user=*) user=${1#*=} ;;
      --env=*) variables+=("${1#*=}") ;;
      --volume=*) volume=${1#*=} && add_volume "$folder" "${volume%:*}" "${volume##*:}" ;;
      --init) init=(/usr/bin/tini --) ;;
      --cap-drop=ALL) capabilities=-all ;;
      --security-opt=no-new-privileges) limits=(--no-new-privs) ;;
      *) die "docker run $1 has no stand-in." ;;
    esac
    shift
  done
  shift
  for volume in $(setting '.Volumes | keys[]'); do
    grep -q ":$volume$" "$folder/volumes" || add_volume "$folder" "$folder/${volume//\//}" "$volume"
  done
  printf '%s\n' chroot "$folder/root" env -i "${variables[@]}" setpriv "${limits[@]}" \
    --bounding-set "$capabilities" --reuid "${user%:*}" --regid "${user#*:}" --clear-groups \
    env -C "/$(setting .WorkingDir)" >"$folder/launcher"
  mapfile -t command < <(setting '.Entrypoint[]' && if [ $# = 0 ]; then setting '.Cmd[]'; fi)

  export -f become_container in_container
  command=(env root="$root" unshare --pid --mount --net --kill-child bash -ec 'become_container "$@"' container
    "$folder" "${init[@]}" "${command[@]}" "$@")
  if [ -z "$detach" ]; then
    "${command[@]}"
    return
  fi
  (
    "${command[@]}" >"$folder/log" 2>&1 </dev/null &
    echo $! >"$folder/parent"
    wait $! && echo 0 >"$folder/status" || echo $? >"$folder/status"
  ) >/dev/null 2>&1 &
  eventually test -s "$folder/parent"
}

# first_process NAME: its number on this machine. Fails once the container has ended.
first_process() { [ ! -e "$work/$1/status" ] && pgrep --parent "$(<"$work/$1/parent")"; }

docker_exec() {
  export -f in_container
  nsenter --target "$(first_process "$1")" --pid --mount --net bash -c 'in_container "$@"' exec "$(realpath "$work/$1")" "${@:2}"
}

docker_logs() { cat "$work/$1/log"; }
docker_wait() { eventually test -s "$work/$1/status" && cat "$work/$1/status"; }
docker_kill() { kill -KILL "$(first_process "$1")"; }

docker_stop() {
  local pid
  pid=$(first_process "$1")
  kill -TERM "$pid"
  timeout 10 tail --pid "$pid" -s 0.1 -f /dev/null || kill -KILL "$pid"
}

health_command() { setting '.Healthcheck.Test[1:][]'; }

# call NAME PATH [CURL_ARGUMENT...]
call() { nsenter --target "$(first_process "$1")" --net curl -sS --noproxy '*' "http://127.0.0.1:8080$2" "${@:3}"; }

image_size() {
  local base
  base=$(stat -c %s "$base_archive")
  echo "$(($(du -sb "$root" | cut -f1) / 1000000)) MB unpacked, of which the debootstrap base is $((base / 1000000)) MB"
}

remove_containers() {
  local name
  for name in "$@"; do docker_kill "$name" 2>/dev/null && docker_wait "$name" >/dev/null; done
  [ -z "${unpacked:-}" ] || buildah rm "$unpacked" >/dev/null
}
