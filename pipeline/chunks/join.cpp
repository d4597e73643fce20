#include <algorithm>

#include "pipeline/chunks/packet_file.hpp"
#include "pipeline/chunks/seam.hpp"
#include "pipeline/chunks/step_run.hpp"
#include "pipeline/chunks/steps.hpp"
#include "pipeline/encode/output_set.hpp"
#include "pipeline/flow/crew.hpp"

namespace stretchd::pipeline {
namespace {

/// The survey has read all packets, and each chunk has decoded its own.
Flaws all_flaws(const Cut& cut, const std::vector<PartNotes>& notes) {
  Flaws flaws = cut.groundwork.flaws;
  flaws.damaged_packets = 0;
  flaws.repaired_times = 0;
  for (const PartNotes& part : notes) {
    flaws.damaged_packets += part.flaws.damaged_packets;
    flaws.repaired_times += part.flaws.repaired_times;
    flaws.video_end_ns = std::max(flaws.video_end_ns, part.flaws.video_end_ns);
  }
  flaws.undecodable_to_the_end = notes.back().flaws.undecodable_to_the_end;
  flaws.cut_off = notes.back().flaws.cut_off;
  return flaws;
}

/// Feeds one output its packets, in the order in which an uncut run would have.
class Splice {
 public:
  Splice(const Cut& cut, const PartFolder& folder, std::size_t index, Output& output, JobContext& job)
      : cut_(cut), folder_(folder), index_(index), output_(output), job_(job) {}

  void run(const std::vector<PartNotes>& notes) {
    int delay = 0;
    for (const PartNotes& part : notes) {
      if (part.videos.empty()) continue;
      if (part.videos.at(index_).header != header_of(output_.video_parameters())) {
        throw Setback{"the encoders of its workers differ", Setback::Remedy::run_whole};
      }
      delay = std::max(delay, part.videos.at(index_).delay);
    }
    DecodingClock clock(delay, period_of(output_.plan().frame_rate));
    for (const Part& part : cut_.parts) {
      if (part.sound) {
        waiting_ = sound_.emplace(folder_, part.file.value()).next(index_);
      } else {
        write_chunk(part.file.value(), clock);
      }
    }
    write_sound(kForever);
    output_.close_file();
  }

 private:
  void write_chunk(const PartFile& file, DecodingClock& clock) {
    PacketReader chunk(folder_, file);
    bool first = true;
    while (PacketPtr packet = chunk.next(index_).packet) {
      if (std::exchange(first, false) && output_.frames() > 0) drop_banner(output_.plan().encoder->id, *packet);
      clock.stamp(*packet);
      write_sound(packet->dts);
      output_.write_coded(std::move(packet));
      job_.progress.heartbeat();
      throw_if_stopped(job_.stop);
    }
  }

  void write_sound(Nanoseconds until) {
    while (sound_ && waiting_.packet && waiting_.due <= until) {
      output_.write_coded(std::move(waiting_.packet));
      waiting_ = sound_->next(index_);
      job_.progress.heartbeat();
    }
  }

  const Cut& cut_;
  const PartFolder& folder_;
  std::size_t index_;
  Output& output_;
  JobContext& job_;
  std::optional<PacketReader> sound_;
  StoredPacket waiting_;
};

Report join(const config::Job& spec, const Cut& cut, const RunOptions& options) {
  if (const std::optional<Setback> fault = check_seams(cut)) throw Setback(*fault);
  StepRun run(spec, cut.groundwork.within_bars, options);
  JobContext& job = run.job;
  for (const std::string& warning : cut.groundwork.warnings) job.warnings.add(warning);
  const PartFolder folder(options.access, cut);
  std::vector<PartNotes> notes;
  for (const Part& part : cut.parts) {
    notes.push_back(PacketReader(folder, part.file.value()).notes());
    job.progress.heartbeat();
  }

  Source source(run.spec.input, job);
  const Routing routing = route_streams(run.choices, source, job.warnings);
  const std::vector<VideoPlan> plans =
      run.plan(cut.groundwork, source, source.begin_at(bearings_of(cut.groundwork), -kForever));
  OutputSet outputs(run.spec, run.choices, plans, routing, source, job);
  check_unchanged(spec.input, cut.groundwork, options.access);

  Crew crew(run.stop);
  for (std::size_t index = 0; index < plans.size(); ++index) {
    crew.start("join", [&, index] { Splice(cut, folder, index, outputs.all()[index], job).run(notes); });
  }
  outputs.await(crew);

  for (const PartNotes& part : notes) {
    for (const std::string& warning : part.warnings) job.warnings.add(warning);
  }
  warn_of(all_flaws(cut, notes), job.warnings);
  const PartNotes& first = notes.at(cut.parts.front().sound ? 1 : 0);
  std::vector<gpu::Placement> placements(first.videos.size());
  std::ranges::transform(first.videos, placements.begin(), &PartNotes::Video::placement);
  return outputs.commit(first.backend, placements);
}

}  // namespace

Report join_parts(const config::Job& job, const Cut& cut, const RunOptions& options) {
  return on_unchanged_input(job.input, cut.groundwork, options.access, [&] { return join(job, cut, options); });
}

}  // namespace stretchd::pipeline
