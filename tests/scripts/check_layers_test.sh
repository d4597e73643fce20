#!/usr/bin/env bash
# check_layers_test.sh CHECKER: runs scripts/check-layers on projects of one file each.
set -euo pipefail
checker=$1
root=$(mktemp -d)
trap 'rm -rf "$root"' EXIT
status=0

# expect accepted|refused FILE TEXT
expect() {
  local result=accepted output
  mkdir -p "$root/$(dirname "$2")"
  printf '%b\n' "$3" >"$root/$2"
  output=$("$checker" "$root") || result=refused
  rm "$root/$2"
  if [ "$result" != "$1" ] || [[ $result == refused && $output != "$2:"* ]]; then
    echo "$2 should be $1 with: $3. The checker said: $output"
    status=1
  fi
}

expect accepted pipeline/encode/a.cpp '#include "pipeline/plan/job_plan.hpp"\n#include <vector>'
expect accepted pipeline/jobs/a.cpp '#include "pipeline/jobs/live/run_live.hpp"'
expect accepted service/app/a.cpp '#include "pipeline/jobs/run.hpp"'
expect accepted config/a.hpp '#include "gpu/core/geometry.hpp"'
expect accepted gpu/device/a.hpp '#include "../core/image.hpp"'

expect refused pipeline/plan/a.cpp '#include "pipeline/input/probe.hpp"'
expect refused pipeline/encode/a.cpp '#include "pipeline/package/muxer.hpp"'
expect refused pipeline/encode/a.cpp '#include <pipeline/package/muxer.hpp>'
expect refused pipeline/encode/a.cpp '#include "../package/muxer.hpp"'
expect refused pipeline/jobs/live/a.cpp '#include "pipeline/jobs/run.hpp"'
expect refused pipeline/jobs/live/a.cpp '#include "pipeline/jobs/chunks/steps.hpp"'
expect refused pipeline/core/a.cpp '#include "service/log/log.hpp"'
expect refused pipeline/unlisted/a.cpp '#include "pipeline/core/time.hpp"'
expect refused service/store/a.cpp '#include "service/jobs/queue.hpp"'
expect refused config/a.hpp '#include "gpu/device/device.hpp"'
expect refused gpu/core/a.cpp '#include "config/job.hpp"'

expect accepted pipeline/plan/a.hpp 'namespace stretchd::pipeline::plan {\nstruct Cue {};\n}'
expect accepted service/api/a.hpp 'namespace stretchd::service::jobs {\nclass Queue;\n}'
expect refused pipeline/plan/a.hpp 'namespace stretchd::pipeline {\nstruct Cue {};\n}'
exit $status
