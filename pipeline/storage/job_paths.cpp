#include "pipeline/storage/job_paths.hpp"

#include <fmt/core.h>

#include <optional>

#include "config/spelling.hpp"
#include "pipeline/core/errors.hpp"
#include "pipeline/package/hls_master.hpp"
#include "pipeline/package/hls_playlist.hpp"
#include "pipeline/storage/errors.hpp"
#include "pipeline/storage/file_stream.hpp"
#include "pipeline/storage/location.hpp"
#include "pipeline/storage/pending_file.hpp"
#include "pipeline/storage/resolve_path.hpp"

namespace stretchd::pipeline {
namespace {

using config::quote;

bool is_file(const Location& location, const Access& access) {
  return location.kind == Location::Kind::path && !is_pipe_or_device(access, location.path);
}

void check_input(const std::string& url, const Access& access) {
  const Location location = allowed_location(url, access);
  // Opening a FIFO would be felt by its writer.
  if (is_file(location, access) && read_file(access, location.path, {})->size() == 0) {
    throw Error(kInputEmpty, fmt::format("{} is empty.", quote(url)));
  }
}

/// The regular file that `url` names or will name, with `-` standing for `standard_fd`. Absent for anything else,
/// and for a path that is at fault itself.
std::optional<ResolvedPath> file_behind(const std::string& url, int standard_fd, const Access& access) {
  try {
    const Location location = allowed_location(url, access);
    if (is_file(location, access)) return resolve_path(access, location.path, "read");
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
  const auto file = file_behind(url, STDOUT_FILENO, access);
  const auto is_same_file = [&](const std::string& other_url, int standard_fd) {
    const auto other = file ? file_behind(other_url, standard_fd, access) : std::nullopt;
    return other && same_place(*file, *other);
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
    const auto other_file = file_behind(other, STDOUT_FILENO, access);
    if (file && other_file && (in_the_way_of(*file, *other_file) || in_the_way_of(*other_file, *file))) {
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
    if (location.scheme == "rtsp")
      throw Error(kInvalidUrl, "RTSP is for inputs only. Send to an rtmp, srt or udp URL.");
    if (is_hls(output) && !is_file(location, access)) {
      throw Error(kInvalidUrl,
                  "HLS is a playlist with segments beside it, and so needs a path. Give one such as hls/show.m3u8.");
    }
    check_distinct(job, index, access);
    if (is_file(location, access)) std::ignore = resolve_new_file(access, location.path, output.overwrite);
  });
}

std::string temporary_tag(const std::string& run_id, std::size_t index) { return fmt::format("{}-{}", run_id, index); }

void commit_temporaries(const config::Job& spec, const Access& access, const std::string& run_id) {
  const config::Job job = with_masters_as_outputs(spec);
  for (std::size_t index = 0; index < job.outputs.size(); ++index) {
    const config::Output& output = job.outputs[index];
    with_pointer(output_pointer(index, "/url"), [&] {
      if (!is_file(parse_location(output.url), access)) return;
      commit_pending(access, output.url, {output.overwrite, temporary_tag(run_id, index)});
    });
  }
}

void remove_temporaries(const config::Job& spec, const Access& access, const std::string& run_id) noexcept {
  const config::Job job = with_masters_as_outputs(spec);
  for (std::size_t index = 0; index < job.outputs.size(); ++index) {
    const config::Output& output = job.outputs[index];
    const std::string tag = temporary_tag(run_id, index);
    remove_pending(access, output.url, tag);
    if (is_hls(output)) remove_unlisted_segments(access, output.url, segment_prefix(output.url, tag));
  }
}

}  // namespace stretchd::pipeline
