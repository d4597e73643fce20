#include <algorithm>

#include "pipeline/core/thread_group.hpp"
#include "pipeline/jobs/chunks/part_file.hpp"
#include "pipeline/jobs/chunks/seam.hpp"
#include "pipeline/jobs/chunks/step.hpp"
#include "pipeline/jobs/chunks/steps.hpp"
#include "pipeline/package/output_set.hpp"

namespace stretchd::pipeline {
namespace {

/// The survey has read all packets, and each chunk has decoded its own.
InputDiagnostics all_flaws(const ChunkPlan& cut, const std::vector<PartSummary>& notes) {
  InputDiagnostics diagnostics = cut.context.diagnostics;
  diagnostics.damaged_packets = 0;
  diagnostics.repaired_times = 0;
  for (const PartSummary& part : notes) {
    diagnostics.damaged_packets += part.diagnostics.damaged_packets;
    diagnostics.repaired_times += part.diagnostics.repaired_times;
    diagnostics.video_end_ns = std::max(diagnostics.video_end_ns, part.diagnostics.video_end_ns);
  }
  diagnostics.undecodable_to_the_end = notes.back().diagnostics.undecodable_to_the_end;
  diagnostics.truncated = notes.back().diagnostics.truncated;
  return diagnostics;
}

/// Feeds one output its packets, in the order in which an uncut run would have.
class Splice {
 public:
  Splice(const ChunkPlan& cut, const PartFolder& folder, std::size_t index, OutputEncoder& output, RunContext& job)
      : cut_(cut), folder_(folder), index_(index), output_(output), job_(job) {}

  void run(const std::vector<PartSummary>& notes) {
    int delay = 0;
    for (const PartSummary& part : notes) {
      if (part.videos.empty()) continue;
      if (part.videos.at(index_).header != header_of(output_.video_parameters())) {
        throw RestartRequest{"the encoders of its workers differ", RestartRequest::Remedy::run_unsplit};
      }
      delay = std::max(delay, part.videos.at(index_).delay);
    }
    DecodingClock clock(delay, period_of(output_.plan().frame_rate));
    for (const Part& part : cut_.parts) {
      if (part.audio) {
        waiting_ = audio_.emplace(folder_, part.file.value()).next(index_);
      } else {
        write_chunk(part.file.value(), clock);
      }
    }
    write_audio(kForever);
    output_.close_file();
  }

 private:
  void write_chunk(const PartFile& file, DecodingClock& clock) {
    PartReader chunk(folder_, file);
    bool first = true;
    while (PacketPtr packet = chunk.next(index_).packet) {
      if (std::exchange(first, false) && output_.frames() > 0) drop_encoder_sei(output_.plan().encoder->id, *packet);
      clock.stamp(*packet);
      write_audio(packet->dts);
      output_.write_coded(std::move(packet));
      job_.progress.heartbeat();
      throw_if_stopped(job_.stop);
    }
  }

  void write_audio(Nanoseconds until) {
    while (audio_ && waiting_.packet && waiting_.due <= until) {
      output_.write_coded(std::move(waiting_.packet));
      waiting_ = audio_->next(index_);
      job_.progress.heartbeat();
    }
  }

  const ChunkPlan& cut_;
  const PartFolder& folder_;
  std::size_t index_;
  OutputEncoder& output_;
  RunContext& job_;
  std::optional<PartReader> audio_;
  StoredPacket waiting_;
};

Report join(const config::Job& spec, const ChunkPlan& cut, const RunOptions& options) {
  if (const std::optional<RestartRequest> fault = check_seams(cut)) throw RestartRequest(*fault);
  Step run(spec, cut.context.picture, options);
  RunContext& job = run.job;
  for (const std::string& warning : cut.context.warnings) job.warnings.add(warning);
  const PartFolder folder(options.access, cut);
  std::vector<PartSummary> notes;
  for (const Part& part : cut.parts) {
    notes.push_back(PartReader(folder, part.file.value()).notes());
    job.progress.heartbeat();
  }

  FrameSource source(run.spec.input, job);
  const Routing routing = route_streams(run.choices, source, job.warnings);
  const std::vector<VideoPlan> plans =
      run.plan(cut.context, source, source.begin_at(timeline_origin_of(cut.context), -kForever));
  OutputSet outputs(run.spec, run.choices, plans, routing, source, job);
  check_unchanged(spec.input, cut.context, options.access);

  ThreadGroup threads(run.stop);
  for (std::size_t index = 0; index < plans.size(); ++index) {
    threads.start("join", [&, index] { Splice(cut, folder, index, outputs.all()[index], job).run(notes); });
  }
  outputs.await(threads);

  for (const PartSummary& part : notes) {
    for (const std::string& warning : part.warnings) job.warnings.add(warning);
  }
  warn_of(all_flaws(cut, notes), job.warnings);
  const PartSummary& first = notes.at(cut.parts.front().audio ? 1 : 0);
  std::vector<gpu::Placement> placements(first.videos.size());
  std::ranges::transform(first.videos, placements.begin(), &PartSummary::Video::placement);
  return outputs.commit(first.backend, placements);
}

}  // namespace

Report join_parts(const config::Job& job, const ChunkPlan& cut, const RunOptions& options) {
  return on_unchanged_input(job.input, cut.context, options.access, [&] { return join(job, cut, options); });
}

}  // namespace stretchd::pipeline
