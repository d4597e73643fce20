#include <algorithm>

#include "pipeline/core/errors.hpp"
#include "pipeline/core/thread_group.hpp"
#include "pipeline/input/probe.hpp"
#include "pipeline/jobs/chunks/chunk_context.hpp"
#include "pipeline/jobs/chunks/part_file.hpp"
#include "pipeline/jobs/chunks/part_folder.hpp"
#include "pipeline/jobs/chunks/seam.hpp"
#include "pipeline/jobs/chunks/steps.hpp"
#include "pipeline/jobs/file/transcode.hpp"
#include "pipeline/package/output_set.hpp"

namespace stretchd::pipeline::jobs::chunks {
namespace {

/// Removes a damaged file, so that its part is made again.
file::RestartRequest discard(const PartFolder& folder, const PartFile& file) {
  folder.erase(file.name);
  return {"its chunks were removed or damaged"};
}

/// Combines the diagnostics of the split step, which demuxed every packet, with those of the chunks, which each decoded
/// their own.
input::InputDiagnostics total_diagnostics(const ChunkContext& context, const std::vector<PartSummary>& summaries) {
  input::InputDiagnostics total = context.diagnostics;
  total.damaged_packets = 0;
  total.repaired_times = 0;
  for (const PartSummary& part : summaries) {
    total.damaged_packets += part.diagnostics.damaged_packets;
    total.repaired_times += part.diagnostics.repaired_times;
    total.video_end_ns = std::max(total.video_end_ns, part.diagnostics.video_end_ns);
  }
  total.undecodable_to_the_end = summaries.back().diagnostics.undecodable_to_the_end;
  total.truncated = summaries.back().diagnostics.truncated;
  return total;
}

/// Whether every chunk was encoded with the same codec header that the outputs are given.
bool headers_match(const std::deque<encode::OutputEncoder>& encoders, const std::vector<PartSummary>& summaries) {
  return std::ranges::all_of(summaries, [&](const PartSummary& part) {
    return part.videos.empty() || std::ranges::equal(part.videos, encoders, {}, &PartSummary::Video::header,
                                                     [](const encode::OutputEncoder& encoder) {
                                                       return header_checksum(encoder.video_parameters());
                                                     });
  });
}

int max_reorder_delay(const std::vector<PartSummary>& summaries, std::size_t output) {
  int delay = 0;
  for (const PartSummary& part : summaries) {
    if (!part.videos.empty()) delay = std::max(delay, part.videos.at(output).delay);
  }
  return delay;
}

/// Writes one output's packets from the parts into its sink, in the order in which an unsplit run would have.
class OutputJoiner {
 public:
  OutputJoiner(const PartFolder& folder, const plan::OutputPlan& output, int reorder_delay, codec::PacketSink& sink,
               RunContext& context)
      : folder_(folder),
        output_(output),
        sink_(sink),
        context_(context),
        dts_generator_(reorder_delay, period_of(output.video.frame_rate)) {}

  std::optional<file::RestartRequest> run(const std::vector<Part>& parts) {
    const auto audio_is_damaged = [&] { return audio_ && audio_->damaged(); };
    for (const Part& part : parts) {
      const PartFile& file = part.file.value();
      if (part.audio) {
        next_audio_ = audio_.emplace(folder_.open(file), file).next(output_.index);
      } else if (!write_chunk(PartReader(folder_.open(file), file))) {
        return discard(folder_, file);
      }
      if (audio_is_damaged()) break;
    }
    write_audio(kForever);
    if (audio_is_damaged()) return discard(folder_, parts.front().file.value());
    sink_.finish();
    return std::nullopt;
  }

 private:
  /// Returns false if the chunk's file is damaged.
  bool write_chunk(PartReader chunk) {
    bool at_seam = wrote_video_;
    while (PacketPtr packet = chunk.next(output_.index).packet) {
      if (std::exchange(at_seam, false)) drop_encoder_sei(output_.video.encoder->id, *packet);
      dts_generator_.assign_dts(*packet);
      write_audio(packet->dts);
      write(std::move(packet));
      wrote_video_ = true;
    }
    return !chunk.damaged();
  }

  void write_audio(Nanoseconds until) {
    while (audio_ && next_audio_.packet && next_audio_.video_time <= until) {
      write(std::move(next_audio_.packet));
      next_audio_ = audio_->next(output_.index);
    }
  }

  void write(PacketPtr packet) {
    const int stream = packet->stream_index;
    sink_.write(stream, std::move(packet));
    context_.progress.heartbeat();
  }

  const PartFolder& folder_;
  const plan::OutputPlan& output_;
  codec::PacketSink& sink_;
  RunContext& context_;
  DtsGenerator dts_generator_;
  std::optional<PartReader> audio_;
  StoredPacket next_audio_;
  bool wrote_video_ = false;
};

/// Joins all outputs at once, each on a thread of its own.
std::optional<file::RestartRequest> join_outputs(const plan::JobPlan& plan, const package::OutputSet& outputs,
                                                 const PartFolder& folder, const std::vector<Part>& parts,
                                                 const std::vector<PartSummary>& summaries, RunContext& context) {
  std::vector<std::optional<file::RestartRequest>> restarts(plan.outputs.size());
  ThreadGroup threads(context.stop_source);
  for (const plan::OutputPlan& output : plan.outputs) {
    threads.start("join", [&] {
      const std::size_t index = output.index;
      restarts[index] =
          OutputJoiner(folder, output, max_reorder_delay(summaries, index), outputs.sink(index), context).run(parts);
      if (restarts[index]) threads.abandon();
    });
  }
  threads.finish(ProgressMeter::kInterval, [&] { context.progress.poll(); });
  const auto restart = std::ranges::find_if(restarts, [](const auto& request) { return request.has_value(); });
  return restart != restarts.end() ? *restart : std::nullopt;
}

std::variant<Report, file::RestartRequest> join(file::FileRun& run, const ChunkPlan& chunk_plan) {
  RunContext& context = run.context();
  const Access& access = run.options().access;
  context.warnings.add_all(chunk_plan.context.warnings);
  const PartFolder folder(access, chunk_plan);
  std::vector<PartSummary> summaries;
  for (const Part& part : chunk_plan.parts) {
    const PartFile& file = part.file.value();
    std::optional<PartSummary> summary = PartReader(folder.open(file), file).summary();
    if (!summary) return discard(folder, file);
    summaries.push_back(std::move(*summary));
    context.progress.heartbeat();
  }

  run.source().assume_continuous();
  // The encoders are opened only to provide the codec headers of the outputs' streams.
  const plan::JobPlan plan =
      rebuild_job_plan(run.job(), run.options(), input::probe(run.source(), run.job()), chunk_plan.context);
  package::OutputSet outputs(plan, context);
  const std::deque<encode::OutputEncoder> encoders =
      file::open_encoders(plan, std::bind_front(&package::OutputSet::open, &outputs), {}, context);
  if (const auto restart = check_input_version(run.job().input, chunk_plan.context, access)) return *restart;
  if (!headers_match(encoders, summaries)) {
    return file::RestartRequest{"the encoders of its workers differ", file::RestartRequest::Remedy::run_unsplit};
  }
  if (const auto restart = join_outputs(plan, outputs, folder, chunk_plan.parts, summaries, context)) {
    return *restart;
  }

  for (const PartSummary& part : summaries) context.warnings.add_all(part.warnings);
  input::add_warnings(total_diagnostics(chunk_plan.context, summaries), context.warnings);
  const PartSummary& first = summaries.at(chunk_plan.parts.front().audio ? 1 : 0);
  std::vector<gpu::Placement> placements(first.videos.size());
  std::ranges::transform(first.videos, placements.begin(), &PartSummary::Video::placement);
  return outputs.commit(first.backend, placements);
}

}  // namespace

std::variant<Report, file::RestartRequest> join_parts(const config::Job& job, const ChunkPlan& plan,
                                                      const RunOptions& options) {
  return on_unchanged_input(job.input, plan.context, options.access,
                            [&]() -> std::variant<Report, file::RestartRequest> {
                              if (const auto restart = check_seams(plan)) return *restart;
                              file::FileRun run(job, options);
                              return join(run, plan);
                            });
}

}  // namespace stretchd::pipeline::jobs::chunks
