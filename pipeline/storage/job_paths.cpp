#include "pipeline/storage/job_paths.hpp"

#include <fmt/core.h>

#include <optional>

#include "config/spelling.hpp"
#include "pipeline/core/errors.hpp"
#include "pipeline/storage/errors.hpp"
#include "pipeline/storage/file_stream.hpp"
#include "pipeline/storage/job_files.hpp"
#include "pipeline/storage/location.hpp"
#include "pipeline/storage/resolve_path.hpp"
#include "pipeline/storage/storage.hpp"

namespace stretchd::pipeline::storage {
namespace {

using config::quote;

void check_input(const std::string& url, const Access& access) {
  const std::unique_ptr<Storage> storage = storage_for(url, access);
  // Only files are checked, because the other end of a pipe or connection would notice it being opened.
  if (storage->holds_files() && storage->read(url, {}, {})->size() == 0) {
    throw Error(kInputEmpty, fmt::format("{} is empty.", quote(url)));
  }
}

/// The regular file that `url` names or will name, with `-` standing for `standard_fd`. Absent for anything else, and
/// for a path that cannot be resolved.
std::optional<ResolvedPath> resolve_regular_file(const std::string& url, int standard_fd, const Access& access) {
  try {
    const Location location = allowed_location(url, access);
    if (location.kind == Location::Kind::path && !is_pipe_or_device(access, url)) {
      return resolve_path(access, location.path, "read");
    }
    struct stat status {};
    if (location.kind == Location::Kind::standard_stream && ::fstat(standard_fd, &status) == 0 &&
        S_ISREG(status.st_mode)) {
      return ResolvedPath{.status = status};
    }
  } catch (const Error&) {
    // Reported when that path is checked.
  }
  return std::nullopt;
}

void check_distinct(const config::Job& job, std::size_t index, const Access& access) {
  const std::string& url = job.outputs[index].url;
  const auto file = resolve_regular_file(url, STDOUT_FILENO, access);
  const auto is_same_file = [&](const std::string& other_url, int standard_fd) {
    const auto other = file ? resolve_regular_file(other_url, standard_fd, access) : std::nullopt;
    return other && same_target(*file, *other);
  };
  if (is_same_file(job.input.url, STDIN_FILENO) || (url == job.input.url && url != "-")) {
    throw Error(kOutputIsInput, fmt::format("{} is the input. Write to another name.", quote(url)));
  }
  for (std::size_t earlier = 0; earlier < index; ++earlier) {
    const std::string& other = job.outputs[earlier].url;
    if ((other == url && url != "/dev/null") || is_same_file(other, STDOUT_FILENO)) {
      throw Error(kDuplicateOutput,
                  fmt::format("{} is also outputs[{}]. Give each its own name.", quote(url), earlier));
    }
    const auto other_file = resolve_regular_file(other, STDOUT_FILENO, access);
    if (file && other_file && (blocks_parent_folder(*file, *other_file) || blocks_parent_folder(*other_file, *file))) {
      throw Error(kDuplicateOutput,
                  fmt::format("Of {} and outputs[{}], one is the other's folder. Rename one.", quote(url), earlier));
    }
  }
}

void check_masters(const config::Job& job, const Access& access) {
  const config::Job files = with_masters_as_outputs(job);
  std::size_t index = job.outputs.size();
  for (const MasterPlaylist& master : master_playlists(job)) {
    with_pointer(master.pointer(), [&] { check_output(files, index++, access); });
  }
}

}  // namespace

void check_job_paths(const config::Job& job, const Access& access) {
  // What is forbidden is reported before what is merely missing.
  const auto check_allowed = [&](const std::string& url, std::string_view verb) {
    const Location location = allowed_location(url, access);
    if (access.media_root && location.kind == Location::Kind::path) std::ignore = resolve_path(access, url, verb);
  };
  with_pointer(kInputPointer, [&] { check_allowed(job.input.url, "read"); });
  for (std::size_t index = 0; index < job.outputs.size(); ++index) {
    with_pointer(output_pointer(index, "/url"), [&] { check_allowed(job.outputs[index].url, "write"); });
  }
  if (job.webhook) with_pointer("/webhook/url", [&] { return allowed_http_url(job.webhook->url, access); });

  with_pointer(kInputPointer, [&] { check_input(job.input.url, access); });
  for (std::size_t index = 0; index < job.outputs.size(); ++index) check_output(job, index, access);
  check_masters(job, access);
}

void check_output(const config::Job& job, std::size_t index, const Access& access) {
  const config::Output& output = job.outputs.at(index);
  with_pointer(output_pointer(index, "/url"), [&] {
    const Location location = allowed_location(output.url, access);
    if (location.is_rtsp()) {
      throw Error(kInvalidUrl, "RTSP is for inputs only. Send to an rtmp, srt or udp URL.");
    }
    const std::unique_ptr<Storage> storage = storage_for(output.url, access);
    if (is_hls(output) && !storage->holds_files()) {
      throw Error(kInvalidUrl,
                  "HLS is a playlist with segments beside it, and so needs a path. Give one such as hls/show.m3u8.");
    }
    check_distinct(job, index, access);
    storage->check_can_stage(output.url, output.overwrite);
  });
}

StagedOutput stage_output(const config::Job& job, std::size_t index, const Access& access, const std::string& run_id,
                          std::stop_token stop) {
  check_output(job, index, access);
  const config::Output& output = job.outputs[index];
  const StageOptions options{output.overwrite, staging_tag(run_id, index), writes_durably(access), output.format};
  const std::string pointer = output_pointer(index, "/url");
  const auto stage = [&] { return storage_for(output.url, access)->stage(output.url, options, std::move(stop)); };
  return {with_pointer(pointer, stage), pointer};
}

}  // namespace stretchd::pipeline::storage
