#include "pipeline/core/errors.hpp"
#include "pipeline/core/ratio.hpp"
#include "pipeline/input/probe.hpp"
#include "pipeline/jobs/chunks/checksum.hpp"
#include "pipeline/jobs/chunks/chunk_context.hpp"
#include "pipeline/jobs/chunks/parts.hpp"
#include "pipeline/jobs/chunks/seam.hpp"
#include "pipeline/jobs/file/transcode.hpp"

namespace stretchd::pipeline::jobs::chunks {
namespace {

/// More than one, because the first may be a keyframe, which decodes the same whatever came before it.
constexpr int kFramesCompared = 4;

/// A checksum of the first frames after a boundary. The chunks on both sides of the boundary each compute it.
class BoundaryChecksum {
 public:
  explicit BoundaryChecksum(Nanoseconds boundary) : boundary_(boundary) {}

  void add(const VideoFrame& video, const input::FrameSource& source) {
    if (video.frame->pts < boundary_ || complete()) return;
    if (frames_++ == 0) diagnostics_ = source.diagnostics();
    checksum_.add(video);
  }

  [[nodiscard]] bool complete() const { return frames_ == kFramesCompared; }
  /// The source's diagnostics at the boundary. Absent if the boundary has not been reached.
  [[nodiscard]] const std::optional<input::InputDiagnostics>& diagnostics() const { return diagnostics_; }
  [[nodiscard]] std::string finish() { return checksum_.finish(); }

 private:
  Nanoseconds boundary_;
  Checksum checksum_;
  int frames_ = 0;
  std::optional<input::InputDiagnostics> diagnostics_;
};

/// Stores one output's video packets, and records what the join needs to know about them.
class VideoPartSink final : public codec::PacketSink {
 public:
  VideoPartSink(PartWriter& writer, std::size_t output, std::stop_token stop)
      : writer_(writer), output_(output), stop_(std::move(stop)) {}

  int add_stream(codec::OutputStream stream) override {
    summary_.header = header_checksum(*stream.parameters);
    return kVideoStream;
  }

  void write(int stream, PacketPtr packet) override {
    throw_if_stopped(stop_);
    if (!first_pts_) first_pts_ = packet->pts;
    if (packet->dts != AV_NOPTS_VALUE && packet->dts < *first_pts_) ++summary_.delay;
    writer_.write(output_, stream, *packet);
  }

  [[nodiscard]] const PartSummary::Video& summary() const { return summary_; }

 private:
  PartWriter& writer_;
  std::size_t output_;
  std::stop_token stop_;
  std::optional<Nanoseconds> first_pts_;
  PartSummary::Video summary_;
};

/// Begins the source at the first frame that `chunk` needs, and returns whether there is one.
bool seek_to_chunk(file::FileRun& run, const ChunkContext& context, const analysis::boundaries::Chunk& chunk) {
  const input::TimelineOrigin origin{context.zero, to_rational(context.frame_rate), context.audio_end};
  run.ignore_late_tracks();
  if (!context.interlaced) {
    const bool has_frames = run.source().begin_at(origin, chunk.needed_from);
    if (!run.source().deinterlaces()) return has_frames;
    run.close_source();
  }
  return run.source().begin_at(origin, chunk.preroll_from);
}

config::Job without_tracks(config::Job job) {
  for (config::Output& output : job.outputs) output.audio.track = output.subtitles.track = {.all = false};
  return job;
}

/// Begins the source for `chunk`, and returns the same InputInfo as a probe of the whole job. Absent if the chunk has
/// no frames.
std::optional<plan::InputInfo> begin_chunk(file::FileRun& run, const ChunkContext& context,
                                           const analysis::boundaries::Chunk& chunk) {
  if (chunk.needed_from == -kForever) return input::probe(run.source(), run.job());
  if (!seek_to_chunk(run, context, chunk)) return std::nullopt;
  // Usually every frame has the format of the job's first, which then need not be decoded again.
  plan::InputInfo input = input::describe_input(run.source());
  if (format_checksum(input.video.format) == context.format_checksum) return input;
  input::FrameSource from_start(run.job().input, run.context());
  return input::probe(from_start, without_tracks(run.job()));
}

/// Returns `at_end` with its counts limited to those between two boundaries. The decoder reads ahead of the frames that
/// it outputs, but equally far for the chunks on both sides of a boundary, so nothing is counted twice.
input::InputDiagnostics diagnostics_between(const std::optional<input::InputDiagnostics>& opening,
                                            const std::optional<input::InputDiagnostics>& closing,
                                            input::InputDiagnostics at_end) {
  const input::InputDiagnostics before = opening.value_or(input::InputDiagnostics());
  const input::InputDiagnostics after = closing.value_or(at_end);
  at_end.damaged_packets = after.damaged_packets - before.damaged_packets;
  at_end.repaired_times = after.repaired_times - before.repaired_times;
  return at_end;
}

/// Hides the streams that belong to the audio part. A source that began in the middle of the input may even know of
/// streams that the job's own probe did not find.
plan::InputInfo video_only(plan::InputInfo input) {
  plan::StreamInfo video = input.container.video();
  video.index = input.container.video_stream = 0;
  input.container.streams = {std::move(video)};
  return input;
}

/// The summary has its `videos` and `backend` set.
std::variant<PartSummary, file::RestartRequest> transcode_video(file::FileRun& run, const plan::JobPlan& plan,
                                                                const file::TranscodeOptions& options,
                                                                PartWriter& writer) {
  std::deque<VideoPartSink> sinks;
  const auto open_sink = [&](const plan::OutputPlan& output) -> codec::PacketSink& {
    return sinks.emplace_back(writer, output.index, run.context().stop);
  };
  const auto result = file::transcode(run.source(), plan, open_sink, options, run.context());
  if (const auto* restart = std::get_if<file::RestartRequest>(&result)) return *restart;

  const auto& transcoded = std::get<file::Transcoded>(result);
  PartSummary summary{.backend = transcoded.backend};
  for (std::size_t output = 0; output < sinks.size(); ++output) {
    summary.videos.push_back(sinks[output].summary());
    summary.videos.back().placement = transcoded.placements.at(output);
  }
  return summary;
}

}  // namespace

std::variant<PartFile, file::RestartRequest> make_video_part(file::FileRun& run, const ChunkContext& context,
                                                             const analysis::boundaries::Chunk& chunk,
                                                             PartWriter& writer) {
  BoundaryChecksum opening(chunk.from);
  BoundaryChecksum closing(chunk.to);
  std::int64_t frames = 0;
  file::TranscodeOptions options{.range = {chunk.from, chunk.to}};
  options.on_frame = [&](const VideoFrame& video) {
    opening.add(video, run.source());
    closing.add(video, run.source());
    if (options.range.contains(video.frame->pts) && role_of(*video.frame) == FrameRole::original) ++frames;
    return !closing.complete();
  };

  PartSummary summary;
  if (const std::optional<plan::InputInfo> input = begin_chunk(run, context, chunk)) {
    const plan::JobPlan plan = rebuild_job_plan(without_tracks(run.job()), run.options(), video_only(*input), context);
    auto result = transcode_video(run, plan, options, writer);
    if (const auto* restart = std::get_if<file::RestartRequest>(&result)) return *restart;
    summary = std::get<PartSummary>(std::move(result));
  }
  const bool is_first = chunk.from == -kForever;
  summary.diagnostics = diagnostics_between(is_first ? std::nullopt : opening.diagnostics(), closing.diagnostics(),
                                            run.source().diagnostics());
  summary.warnings = run.context().warnings.list();

  PartFile file = writer.finish(summary);
  file.frames = frames;
  file.start_checksum = opening.finish();
  file.end_checksum = closing.finish();
  return file;
}

}  // namespace stretchd::pipeline::jobs::chunks
