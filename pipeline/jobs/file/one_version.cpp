#include "pipeline/jobs/file/one_version.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <chrono>
#include <utility>

#include "pipeline/storage/errors.hpp"
#include "pipeline/storage/retry.hpp"
#include "pipeline/storage/storage.hpp"

namespace stretchd::pipeline::jobs::file {
namespace {

constexpr int kMaxRestarts = 3;
constexpr int kMaxSettleSeconds = 30;

/// Waits for a copy that is under way to end. Returns false if the files are still changing after kMaxSettleSeconds.
bool await_settled_files(const storage::InputWatch& watch, const RunOptions& options) {
  std::string versions = watch.current_file_versions();
  for (int waited = 0; waited < kMaxSettleSeconds; ++waited) {
    if (options.on_progress) options.on_progress({});
    storage::wait_until(std::chrono::steady_clock::now() + std::chrono::seconds(1), options.stop, [] {});
    const std::string earlier = std::exchange(versions, watch.current_file_versions());
    if (versions == earlier) return true;
  }
  return false;
}

}  // namespace

bool can_restart(const config::Job& job, const Access& access) {
  const auto is_withheld = [&](const config::Output& output) {
    return storage::storage_for(output.url, access)->withholds_outputs();
  };
  return storage::storage_for(job.input.url, access)->can_reread() && std::ranges::all_of(job.outputs, is_withheld);
}

void confirm_input_version(const config::Job& job, const Access& access) {
  storage::InputWatch* watch = storage::InputWatch::current();
  if (watch == nullptr) return;
  if (const std::optional<Error> change = watch->find_change(can_restart(job, access))) throw Error(*change);
  watch->dismiss();
}

void await_restart(const config::Job& job, const RunOptions& options, const storage::InputWatch& watch,
                   const Error& error, int restarts) {
  if (options.stop.stop_requested() || error.kind().code == kCanceled.code) throw Error(error);
  // A file that is being replaced can cause almost any error. A playlist's segments go when a new one takes its name.
  const bool misses_a_file = error.kind().code == storage::kInputNotFound.code;
  const std::optional<Error> change =
      error.kind().code == storage::kInputChanged.code ? std::optional(error) : watch.find_change(misses_a_file);
  if (!change) throw Error(error);
  const auto give_up = [&](const std::string& why) {
    return change->with_detail(fmt::format("{} {} Run it again once the input is complete.", change->what(), why));
  };
  if (!can_restart(job, options.access))
    throw give_up("The job cannot start over, because it uses a pipe or a stream.");
  if (restarts == kMaxRestarts) throw give_up(fmt::format("The job had already started over {} times.", restarts));
  if (!await_settled_files(watch, options)) {
    throw give_up(fmt::format("The job waited for {} seconds, and it was still changing.", kMaxSettleSeconds));
  }
}

}  // namespace stretchd::pipeline::jobs::file
