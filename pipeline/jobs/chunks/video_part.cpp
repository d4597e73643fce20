#include <deque>

#include "pipeline/analysis/bars/bar_guard.hpp"
#include "pipeline/core/thread_group.hpp"
#include "pipeline/jobs/chunks/checksum.hpp"
#include "pipeline/jobs/chunks/chunk_output.hpp"
#include "pipeline/jobs/chunks/parts.hpp"
#include "pipeline/render/renderer.hpp"

namespace stretchd::pipeline {
namespace {

/// More than a keyframe, which is right whatever came before it.
constexpr int kPicturesCompared = 4;

/// What a chunk sees just after a cut. The chunks on both sides of it take the same note.
class BoundaryChecksum {
 public:
  explicit BoundaryChecksum(Nanoseconds cut) : cut_(cut) {}

  void see(const VideoFrame& picture, const FrameSource& source) {
    if (picture.frame->pts < cut_ || satisfied()) return;
    if (seen_++ == 0) diagnostics_ = source.diagnostics();
    digest_.add(picture);
  }

  [[nodiscard]] bool satisfied() const { return seen_ == kPicturesCompared; }
  /// Those that had shown by the cut, if it has come.
  [[nodiscard]] const std::optional<InputDiagnostics>& diagnostics() const { return diagnostics_; }
  [[nodiscard]] std::string digest() { return digest_.finish(); }

 private:
  Nanoseconds cut_;
  Checksum digest_;
  int seen_ = 0;
  std::optional<InputDiagnostics> diagnostics_;
};

class ChunkRun {
 public:
  ChunkRun(Step& run, const ChunkContext& context, const Part& chunk)
      : run_(run), context_(context), chunk_(chunk), opening_(chunk.from), closing_(chunk.to) {}

  PartFile run(PartWriter& file) {
    PartSummary notes;
    if (const VideoFrame* first = begin()) encode(run_.plan(context_, *source_, first), file, notes);
    notes.diagnostics = own_flaws();
    notes.warnings = run_.job.warnings.list();
    PartFile made = file.finish(notes);
    made.frames = frames_;
    made.opening = opening_.digest();
    made.closing = closing_.digest();
    return made;
  }

 private:
  const VideoFrame* begin_at(Nanoseconds time) {
    source_ = std::make_unique<FrameSource>(run_.spec.input, run_.job);
    return source_->begin_at(timeline_origin_of(context_), time);
  }

  const VideoFrame* begin() {
    if (chunk_.lead == -kForever) {
      source_ = std::make_unique<FrameSource>(run_.spec.input, run_.job);
      return &source_->begin(route_streams(run_.choices, *source_, run_.job.warnings).wanted_streams);
    }
    if (!context_.interlaced) {
      const VideoFrame* first = begin_at(chunk_.lead);
      if (!source_->deinterlaces()) return first;
    }
    return begin_at(chunk_.preroll);
  }

  void encode(const std::vector<VideoPlan>& plans, PartWriter& file, PartSummary& notes) {
    RunContext& job = run_.job;
    std::deque<ChunkOutput> outputs;
    Nanoseconds needed_until = chunk_.to;
    for (const OutputChoice& choice : run_.choices) {
      const VideoPlan& plan = plans[choice.index];
      outputs.emplace_back(choice, plan, source_->video(), chunk_, file, job);
      // A tick just before the cut may show a frame from just after it.
      if (plan.constant_rate) needed_until = std::max(needed_until, chunk_.to + period_of(plan.frame_rate) / 2);
    }
    Renderer stage(run_.spec.backend, stage_threads(*source_, run_.choices, job.budget.cores()),
                   as_stage_outputs(outputs), job);

    ThreadGroup threads(run_.stop);
    threads.start("present", [&] { stage.run(); });
    for (ChunkOutput& output : outputs) threads.start("encode", [&] { output.run(); });
    threads.run_here([&] { read(stage, needed_until, plans.front().framing.first_upright()); });
    threads.finish(ProgressMeter::kInterval, [] {});

    notes.backend = stage.backend_name();
    for (ChunkOutput& output : outputs) {
      notes.videos.push_back(output.notes());
      notes.videos.back().placement = stage.placements().at(notes.videos.size() - 1);
    }
  }

  /// Presents the pictures up to the first that is not before `needed_until`.
  void read(Renderer& stage, Nanoseconds needed_until, gpu::Size first_upright) {
    BarGuard bars({.picture = context_.scanned_every_frame ? std::nullopt : context_.picture}, true, first_upright);
    bool presented_all = false;
    while (!presented_all || !closing_.satisfied()) {
      std::optional<FrameSource::Item> item = source_->next();
      if (!item) break;
      auto* picture = std::get_if<VideoFrame>(&*item);
      if (picture == nullptr) continue;
      opening_.see(*picture, *source_);
      closing_.see(*picture, *source_);
      const Nanoseconds time = picture->frame->pts;
      if (time >= chunk_.from && time < chunk_.to) {
        bars.check(*picture, run_.job.warnings);
        ++frames_;
      }
      if (!presented_all) stage.push(std::move(*picture));
      presented_all = time >= needed_until;
    }
    stage.close();
  }

  /// The decoder runs ahead of the pictures, but equally so on both sides of a cut.
  [[nodiscard]] InputDiagnostics own_flaws() const {
    InputDiagnostics diagnostics = source_->diagnostics();
    const InputDiagnostics before =
        chunk_.from == -kForever ? InputDiagnostics() : opening_.diagnostics().value_or(InputDiagnostics());
    const InputDiagnostics after = closing_.diagnostics().value_or(diagnostics);
    diagnostics.damaged_packets = after.damaged_packets - before.damaged_packets;
    diagnostics.repaired_times = after.repaired_times - before.repaired_times;
    return diagnostics;
  }

  Step& run_;
  const ChunkContext& context_;
  const Part& chunk_;
  std::unique_ptr<FrameSource> source_;
  BoundaryChecksum opening_;
  BoundaryChecksum closing_;
  std::int64_t frames_ = 0;
};

}  // namespace

PartFile encode_chunk(Step& run, const ChunkContext& context, const Part& chunk, PartWriter& file) {
  try {
    return ChunkRun(run, context, chunk).run(file);
  } catch (const BarGuard::PictureInBars&) {
    throw RestartRequest{"picture reaches into its black bars", RestartRequest::Remedy::scan_every_frame};
  }
}

}  // namespace stretchd::pipeline
