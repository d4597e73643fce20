#pragma once

#include <memory>
#include <utility>

#include "pipeline/core/read_observer.hpp"
#include "pipeline/input/frame_source.hpp"

namespace stretchd::pipeline::jobs::file {

/// The context and the input of one attempt at a file job, or at one step of a chunked job. Not thread-safe.
class FileRun {
 public:
  /// Checks everything that can be checked without opening the input. Both arguments must outlive the run. Throws
  /// Error.
  FileRun(const config::Job& job, const RunOptions& options);

  [[nodiscard]] const config::Job& job() const { return job_; }
  [[nodiscard]] const RunOptions& options() const { return context_.options; }
  [[nodiscard]] RunContext& context() { return context_; }

  /// Returns the input, opening it first if necessary. Throws Error.
  [[nodiscard]] input::FrameSource& source();
  /// Says that the run needs no audio or subtitles, so opening its source need not search the input for them.
  void ignore_late_tracks() { source_options_.finds_late_tracks = false; }
  /// Lets the source read an input that an earlier run opened. See Demuxer.
  void reuse_input(std::shared_ptr<input::demux::ProbedInput> earlier) { source_options_.earlier = std::move(earlier); }
  void close_source() { source_.reset(); }

 private:
  const config::Job& job_;
  RunContext context_;
  ReadObserver read_observer_;
  input::SourceOptions source_options_;
  std::unique_ptr<input::FrameSource> source_;
};

}  // namespace stretchd::pipeline::jobs::file
