#include "pipeline/core/run_context.hpp"

#include <utility>

#include "pipeline/core/cores.hpp"
#include "pipeline/core/libav_log.hpp"

namespace stretchd::pipeline::inline core {

RunContext::RunContext(const RunOptions& run_options, Setup setup)
    : options(run_options),
      budget(setup.cores > 0 ? setup.cores : cores_for(run_options)),
      progress(setup.outputs, std::move(setup.on_progress)),
      live(setup.live),
      forward_stop_(std::move(setup.stop), [this] { stop_source.request_stop(); }) {
  capture_libav_log();
}

int cores_for(const RunOptions& options) { return options.threads > 0 ? options.threads : available_cores(); }

}  // namespace stretchd::pipeline::inline core
