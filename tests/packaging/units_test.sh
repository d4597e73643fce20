#!/usr/bin/env bash
# Asks systemd how it reads the units. It resolves DeviceAllow=char-* once, at the start, from the loaded drivers.
set -euo pipefail
if ! command -v systemd-analyze >/dev/null; then
  printf '[ RUN      ] Units\n: Skipped\nNeeds systemd-analyze.\n'
  exit
fi

for unit in "$1/stretchd.service" "$1/stretchd-worker.service"; do
  # The verdict does not matter here, since the program is not installed.
  parsed=$(SYSTEMD_LOG_LEVEL=debug systemd-analyze verify --man=no "$unit" 2>&1 || true)
  for line in {Wants,After}": modprobe@"{drm,nvidia_uvm}.service "DeviceAllow: char-nvidia* rw"; do
    grep -qF "$line" <<<"$parsed" || { echo "$unit lacks \"$line\"." && exit 1; }
  done
done
