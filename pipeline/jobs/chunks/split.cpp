#include "pipeline/jobs/chunks/split.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "pipeline/analysis/analyze.hpp"
#include "pipeline/analysis/boundaries/chunk_rules.hpp"
#include "pipeline/analysis/boundaries/frame_indexer.hpp"
#include "pipeline/codec/encoder_traits.hpp"
#include "pipeline/input/probe.hpp"
#include "pipeline/jobs/chunks/checksum.hpp"
#include "pipeline/jobs/chunks/chunk_context.hpp"
#include "pipeline/jobs/chunks/part_folder.hpp"
#include "pipeline/jobs/file/transcode.hpp"
#include "pipeline/package/output_set.hpp"
#include "pipeline/storage/storage.hpp"

namespace stretchd::pipeline::jobs::chunks {
namespace {

using analysis::bars::BarSearch;
using analysis::boundaries::Chunk;
using analysis::boundaries::ChunkRules;
using analysis::boundaries::FrameIndex;
using analysis::boundaries::FrameIndexer;

/// Keeps the list of parts within one message to a worker. Chunks of 25 seconds reach it after 20 hours.
constexpr std::size_t kMaxChunks = 3000;
/// Up to this many chunks, an input that cannot seek is acceptable: each chunk reads past the packets before it.
constexpr std::size_t kMaxChunksWithoutSeeking = 4;

std::variant<std::vector<Chunk>, Unsplit> find_chunks(file::FileRun& run, const plan::InputInfo& input,
                                                      const FrameIndex& index, const ChunkOptions& chunking) {
  const Nanoseconds max_chunk_length = from_seconds(chunking.chunk_seconds);
  const Nanoseconds untimed_length = index.untimed_packets * period_of(input.video.timing.frame_rate);
  const Nanoseconds timed_length = index.frames.back() - index.frames.front();
  if (std::max(timed_length, std::min(untimed_length, input.span.duration)) < max_chunk_length) return Unsplit{};
  if (std::string obstacle = find_obstacle(run.job(), input.container, run.options().access); !obstacle.empty()) {
    return Unsplit{obstacle};
  }
  if (untimed_length > timed_length) return Unsplit{"its input has no timestamps"};
  if (run.source().demuxer().jumps() > 0) return Unsplit{"its input's timestamps jump"};

  // Frame rates and keyframes do not depend on the analysis. It is left out here, since an unsplit run would repeat it.
  const plan::JobPlan plan = plan::plan_job(run.job(), input, {}, run.options().max_pixels);
  const ChunkRules rules = analysis::boundaries::chunk_rules(plan, index, max_chunk_length, chunking.workers);
  if (rules.allowed_boundaries &&
      (rules.allowed_boundaries->empty() || rules.allowed_boundaries->front() > max_chunk_length)) {
    return Unsplit{"the keyframes that its outputs share are further apart than a chunk is long"};
  }
  std::optional<std::vector<Chunk>> chunks = analysis::boundaries::choose_chunks(index, rules);
  if (!chunks) return Unsplit{"its input's keyframes are too far apart"};
  if (chunks->size() == 1) return Unsplit{};
  if (chunks->size() > kMaxChunks) {
    return Unsplit{fmt::format("it would have more than {} chunks; raise --chunk", kMaxChunks)};
  }
  if (chunks->size() > kMaxChunksWithoutSeeking &&
      !analysis::boundaries::can_seek(run.source(), index, chunks->back().from)) {
    return Unsplit{"its input cannot be read from the middle"};
  }
  return std::move(*chunks);
}

/// Opens the outputs and discards them, so that one that cannot be written fails the job before any chunk is encoded.
void try_outputs(const plan::JobPlan& plan, const RunOptions& options) {
  RunContext context(options, {.stop = options.stop});
  package::OutputSet outputs(plan, context);
  const std::deque<encode::OutputEncoder> encoders =
      file::open_encoders(plan, std::bind_front(&package::OutputSet::open, &outputs), {}, context);
}

bool has_audio_or_subtitles(const plan::JobPlan& plan) {
  const auto is_track = [](const plan::StreamRoute& route) {
    return route.action != plan::StreamRoute::Action::attach;
  };
  return std::ranges::any_of(plan.outputs, [&](const plan::OutputPlan& output) {
    return std::ranges::any_of(output.streams.routes, is_track);
  });
}

}  // namespace

std::string find_obstacle(const config::Job& job, const plan::ContainerInfo& input, const Access& access) {
  if (input_version(job.input, access).empty()) return "its input is not a file";
  if (input.is_playlist()) return "its input is a list of other files, which may change unnoticed";
  if (!input.has_timestamps) return "its input has no timestamps";
  if (job.input.frame_rate && input.format != "yuv4mpegpipe" && input.format != "rawvideo") {
    return "input.frame_rate times each frame by counting from the first";
  }
  if (job.input.deinterlace == config::Deinterlace::telecine) {
    return "input.deinterlace is telecine, which counts its cycles of five frames from the first";
  }
  for (std::size_t index = 0; index < job.outputs.size(); ++index) {
    const config::Output& output = job.outputs[index];
    if (!storage::storage_for(output.url, access)->holds_files()) {
      return fmt::format("outputs[{}] is not a file", index);
    }
    // Bitrate control needs time to settle and spreads bits over the whole stream, so it does badly on short chunks.
    if (output.video.bits_per_second) {
      return fmt::format("outputs[{}] has a video.bitrate, at which chunks would lose quality; a crf has no such cost",
                         index);
    }
    if (const AVCodec& encoder = plan::choose_output(output, index).encoder; !codec::can_be_joined(encoder)) {
      return fmt::format("what the {} encoder writes cannot be joined", encoder.name);
    }
  }
  return {};
}

std::variant<ChunkPlan, Unsplit> split(file::FileRun& run, const std::string& version, const ChunkOptions& chunking) {
  const config::Job& job = run.job();
  FrameIndexer indexer(run.source());
  const plan::InputInfo input = input::probe(run.source(), job);
  const FrameIndex index = indexer.finish();
  const input::InputDiagnostics diagnostics = run.source().diagnostics();
  const Nanoseconds audio_end = std::max<Nanoseconds>(0, run.source().packets().ends().audio - input.span.start);
  const auto chunks = find_chunks(run, input, index, chunking);
  if (const auto* unsplit = std::get_if<Unsplit>(&chunks)) return *unsplit;

  const BarSearch search = chunking.scan_every_frame ? BarSearch::every_frame : BarSearch::bounded;
  const plan::JobPlan plan =
      plan::plan_job(job, input, analysis::analyze(job, input, run.options(), search), run.options().max_pixels);
  if (plan.fills_gaps()) run.source().packets().limit().record(input.span.start + audio_end);
  try_outputs(plan, run.options());
  run.context().warnings.add_all(plan.warnings);

  const AVRational frame_rate = input.video.timing.frame_rate;
  ChunkPlan chunk_plan{.job_id = chunking.job_id,
                       .folder = PartFolder::parent_for(job.outputs.front(), run.options().access),
                       .context = {.input_version = version,
                                   .picture = plan.analysis.bars.picture,
                                   .scanned_every_frame = plan.analysis.bars.scanned_every_frame,
                                   .zero = input.span.start,
                                   .frame_rate = {frame_rate.num, frame_rate.den},
                                   .format_checksum = format_checksum(input.video.format),
                                   .interlaced = index.interlaced,
                                   .diagnostics = diagnostics,
                                   .warnings = run.context().warnings.list(),
                                   .audio_end = audio_end,
                                   .track_version = ChunkContext::kTrackVersion}};
  if (has_audio_or_subtitles(plan)) chunk_plan.parts.emplace_back().audio = true;
  for (const Chunk& chunk : std::get<std::vector<Chunk>>(chunks)) {
    chunk_plan.parts.push_back({chunk});
  }
  return chunk_plan;
}

}  // namespace stretchd::pipeline::jobs::chunks
