#include "pipeline/jobs/chunks/split.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "pipeline/analysis/bars/bar_guard.hpp"
#include "pipeline/analysis/chunk_boundaries.hpp"
#include "pipeline/encode/encoder_options.hpp"
#include "pipeline/jobs/chunks/checksum.hpp"
#include "pipeline/jobs/chunks/part_folder.hpp"
#include "pipeline/jobs/chunks/seam.hpp"
#include "pipeline/jobs/chunks/step.hpp"
#include "pipeline/package/output_set.hpp"
#include "pipeline/storage/file_stream.hpp"
#include "pipeline/storage/location.hpp"

namespace stretchd::pipeline {
namespace {

/// Keeps the list of parts within one message to a worker. Chunks of 25 seconds reach it after 20 hours.
constexpr std::size_t kMaxChunks = 3000;
/// Of so few chunks, each may as well pass over all the packets before it.
constexpr std::size_t kMaxChunksWithoutSeeking = 4;

/// The times of video packets, on the input's clock.
class PacketLog {
 public:
  void add(const AVPacket& packet) {
    const Nanoseconds time = packet.pts != AV_NOPTS_VALUE ? packet.pts : packet.dts;
    if (time == AV_NOPTS_VALUE) {
      ++untimed_;
    } else if ((packet.flags & AV_PKT_FLAG_DISCARD) == 0) {
      seen_.frames.push_back(time);
      if (is_key(packet)) seen_.keyframes.push_back(PrerollFilter::shown_by(packet));
    }
  }

  /// For Y4M and raw video, which need not be read to be known.
  void add_all(const AVStream& video, Nanoseconds length) {
    for (std::int64_t index = 0; index < to_ticks(length, video.time_base); ++index) {
      seen_.frames.push_back(from_ticks(index, video.time_base).value_or(0));
    }
    seen_.keyframes = seen_.frames;
  }

  /// How many packets had no time.
  [[nodiscard]] std::int64_t untimed() const { return untimed_; }

  /// Hands over those of a job whose first picture comes at `first`, on its outputs' clock.
  [[nodiscard]] FrameIndex take(Interval span, Nanoseconds first) {
    for (std::vector<Nanoseconds>* times : {&seen_.frames, &seen_.keyframes}) {
      for (Nanoseconds& time : *times) time -= span.start;
      std::erase_if(*times, [&](Nanoseconds time) { return time <= first || time >= span.duration - kMillisecond; });
      times->push_back(first);
      std::sort(times->begin(), times->end());
      times->erase(std::unique(times->begin(), times->end()), times->end());
    }
    return std::move(seen_);
  }

 private:
  FrameIndex seen_;
  std::int64_t untimed_ = 0;
};

/// The times until `end` at which every output with a keyframe interval has a keyframe; absent if none has one.
std::optional<std::vector<Nanoseconds>> shared_keyframes(const std::vector<VideoPlan>& plans, Nanoseconds end) {
  std::vector<KeyframeGrid> grids;
  for (const VideoPlan& plan : plans) {
    if (plan.keyframes && !is_intra_only(plan.encoder->id)) grids.push_back(*plan.keyframes);
  }
  if (grids.empty()) return std::nullopt;
  const KeyframeGrid& widest = *std::ranges::max_element(grids, {}, &KeyframeGrid::interval);
  std::vector<Nanoseconds> times;
  for (Nanoseconds time = 0; time <= end;) {
    const std::int64_t period = widest.period_at(time) + 1;
    time = std::max(time + kMillisecond, widest.start_of(period) - KeyframeGrid::kTolerance);
    if (widest.period_at(time) < period) ++time;  // The start was rounded down.
    const auto begins = [&](const KeyframeGrid& grid) {
      return grid.period_at(time) != grid.period_at(time - kMillisecond);
    };
    if (std::ranges::all_of(grids, begins)) times.push_back(time);
  }
  return times;
}

ChunkRules rules_for(const std::vector<VideoPlan>& plans, const FrameIndex& footage, const VideoTiming& timing,
                     const ChunkOptions& chunking) {
  ChunkRules rules{.longest = from_seconds(chunking.chunk_seconds),
                   .workers = std::max(1, chunking.workers),
                   .grid = shared_keyframes(plans, footage.frames.back())};
  for (const VideoPlan& plan : plans) {
    if (plan.constant_rate) rules.reach = std::max(rules.reach, period_of(plan.frame_rate));
    if (plan.keyframes || is_intra_only(plan.encoder->id)) continue;
    rules.keyframe_distances.push_back(usual_keyframe_distance(plan) *
                                       av_q2d(av_div_q(timing.frame_rate, plan.frame_rate)));
  }
  return rules;
}

bool is_too_coarse(const std::vector<Nanoseconds>& grid, Nanoseconds longest) {
  return grid.empty() || grid.front() > longest;
}

/// Whether a seek to `time`, on the input's clock, gets anywhere near it.
bool can_seek(Demuxer& demuxer, Nanoseconds first_frame, Nanoseconds time) {
  constexpr Nanoseconds kNotWorthSeeking = 10 * kSecond;
  if (time - first_frame < kNotWorthSeeking) return true;
  if (!demuxer.seek(first_frame, time)) return false;
  while (const PacketPtr packet = demuxer.read()) {
    const Nanoseconds landed = std::max(packet->pts, packet->dts);
    if (packet->stream_index == demuxer.video().index && landed != AV_NOPTS_VALUE)
      return landed > first_frame + kSecond;
  }
  return false;
}

bool has_tracks(const Routing& routing, const AVFormatContext& input) {
  return std::ranges::any_of(routing.wanted_streams, [&](int stream) {
    return input.streams[stream]->codecpar->codec_type != AVMEDIA_TYPE_ATTACHMENT;
  });
}

void settle_bars(const config::Job& job, const RunOptions& options, const ChunkOptions& chunking,
                 ChunkContext& context) {
  if (!crops_black_bars(job)) return;
  const BlackBars finding =
      chunking.scan_every_frame ? find_black_bars_again(job.input, options) : find_black_bars(job.input, options);
  context.picture = finding.picture;
  context.scanned_every_frame = chunking.scan_every_frame;
  context.warnings = finding.warnings;
}

/// An output that cannot be written must not be found out only by the join.
void try_outputs(Step& run, const Routing& routing, const FrameSource& source, const VideoFrame& first) {
  const auto plans = plan_videos(run.choices, source, first, run.job.options.max_pixels, run.job.warnings);
  const OutputSet outputs(run.spec, run.choices, plans, routing, source, run.job);
}

}  // namespace

std::string find_obstacle(const config::Job& job, const FrameSource& source, const Access& access) {
  const AVFormatContext& input = source.container();
  if (stamp_of(job.input, access).empty()) return "its input is not a file";
  if (is_format(input, "hls") || is_format(input, "concat") || is_format(input, "dash")) {
    return "its input is a list of other files, which may change unnoticed";
  }
  if ((input.iformat->flags & AVFMT_NOTIMESTAMPS) != 0) return "its input has no timestamps";
  for (std::size_t index = 0; index < job.outputs.size(); ++index) {
    const Location location = parse_location(job.outputs[index].url);
    if (location.kind != Location::Kind::path || is_pipe_or_device(access, location.path)) {
      return fmt::format("outputs[{}] is not a file", index);
    }
    // An encoder that aims at a bitrate starts badly, and spreads its bits over all that it has seen.
    if (job.outputs[index].video.bits_per_second) {
      return fmt::format("outputs[{}] has a video.bitrate, at which chunks would lose quality; a crf has no such cost",
                         index);
    }
    if (const AVCodec& encoder = choose_output(job.outputs[index], index).encoder; !can_be_joined(encoder)) {
      return fmt::format("what the {} encoder writes cannot be joined", encoder.name);
    }
  }
  return {};
}

SurveyResult survey_input(const config::Job& job, const RunOptions& options, const ChunkOptions& chunking) {
  ChunkPlan cut{.job_id = chunking.job_id, .context = {.input_stamp = stamp_of(job.input, options.access)}};
  Step run(job, std::nullopt, options);
  PacketLog log;
  FrameSource source(run.spec.input, run.job);
  source.watch_video([&](const AVPacket& packet) { log.add(packet); });
  const Routing routing = route_streams(run.choices, source, run.job.warnings);
  const VideoFrame& begun = source.begin(routing.wanted_streams);
  const VideoFrame first{share(*begun.frame), begun.pixel_aspect, begun.orientation, begun.colors, begun.hdr};
  const bool interlaced = source.deinterlaces();
  if (const auto length = source.demuxer().length(); length && RawVideoReader::reads(source.container())) {
    log.add_all(source.video(), *length);
  } else {
    source.stop_decoding();
    while (source.next()) {
    }
  }

  FrameIndex footage = log.take(source.span(), first.frame->pts);
  footage.interlaced = interlaced;
  const Nanoseconds longest = from_seconds(chunking.chunk_seconds);
  const Nanoseconds untimed_length = log.untimed() * period_of(source.timing().frame_rate);
  const Nanoseconds timed_length = footage.frames.back() - footage.frames.front();
  if (std::max(timed_length, std::min(untimed_length, source.span().duration)) < longest) return {};
  if (std::string obstacle = find_obstacle(job, source, options.access); !obstacle.empty())
    return {.obstacle = obstacle};
  if (untimed_length > timed_length) return {.obstacle = "its input has no timestamps"};
  const InputDiagnostics diagnostics = source.diagnostics();
  if (diagnostics.jumps > 0) return {.obstacle = "its input's timestamps jump"};

  const auto plans = plan_videos(run.choices, source, first, options.max_pixels, run.job.warnings);
  const ChunkRules rules = rules_for(plans, footage, source.timing(), chunking);
  if (rules.grid && is_too_coarse(*rules.grid, longest)) {
    return {.obstacle = "the keyframes that its outputs share are further apart than a chunk is long"};
  }
  std::optional<std::vector<Part>> chunks = choose_chunks(footage, rules);
  if (!chunks) return {.obstacle = "its input's keyframes are too far apart"};
  if (chunks->size() == 1) return {};
  if (chunks->size() > kMaxChunks) {
    return {.obstacle = fmt::format("it would have more than {} chunks; raise --chunk", kMaxChunks)};
  }
  const Nanoseconds zero = source.span().start;
  if (chunks->size() > kMaxChunksWithoutSeeking &&
      !can_seek(source.demuxer(), zero + first.frame->pts, zero + chunks->back().from)) {
    return {.obstacle = "its input cannot be read from the middle"};
  }

  ChunkContext& context = cut.context;
  context.zero = zero;
  context.frame_rate = {source.timing().frame_rate.num, source.timing().frame_rate.den};
  context.first_frame_checksum = look_of(first);
  context.interlaced = interlaced;
  context.diagnostics = diagnostics;
  settle_bars(job, options, chunking, context);
  Step resolved(job, context.picture, options);
  try_outputs(resolved, routing, source, first);
  for (const std::string& warning : run.job.warnings.list()) context.warnings.push_back(warning);

  cut.folder = PartFolder::place_for(job.outputs.front(), options.access);
  if (has_tracks(routing, source.container())) cut.parts.push_back({.audio = true});
  cut.parts.insert(cut.parts.end(), chunks->begin(), chunks->end());
  return {.cut = std::move(cut)};
}

}  // namespace stretchd::pipeline
