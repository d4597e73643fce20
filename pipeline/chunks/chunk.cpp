#include <deque>

#include "pipeline/bars/bar_watch.hpp"
#include "pipeline/chunks/chunk_output.hpp"
#include "pipeline/chunks/digest.hpp"
#include "pipeline/chunks/parts.hpp"
#include "pipeline/flow/crew.hpp"
#include "pipeline/flow/present_stage.hpp"

namespace stretchd::pipeline {
namespace {

/// More than a keyframe, which is right whatever came before it.
constexpr int kPicturesCompared = 4;

/// What a chunk sees just after a cut. The chunks on both sides of it take the same note.
class CutWitness {
 public:
  explicit CutWitness(Nanoseconds cut) : cut_(cut) {}

  void see(const Picture& picture, const Source& source) {
    if (picture.frame->pts < cut_ || satisfied()) return;
    if (seen_++ == 0) flaws_ = source.flaws();
    digest_.add(picture);
  }

  [[nodiscard]] bool satisfied() const { return seen_ == kPicturesCompared; }
  /// Those that had shown by the cut, if it has come.
  [[nodiscard]] const std::optional<Flaws>& flaws() const { return flaws_; }
  [[nodiscard]] std::string digest() { return digest_.finish(); }

 private:
  Nanoseconds cut_;
  Digest digest_;
  int seen_ = 0;
  std::optional<Flaws> flaws_;
};

class ChunkRun {
 public:
  ChunkRun(StepRun& run, const Groundwork& groundwork, const Part& chunk)
      : run_(run), groundwork_(groundwork), chunk_(chunk), opening_(chunk.from), closing_(chunk.to) {}

  PartFile run(PacketWriter& file) {
    PartNotes notes;
    if (const Picture* first = begin()) encode(run_.plan(groundwork_, *source_, first), file, notes);
    notes.flaws = own_flaws();
    notes.warnings = run_.job.warnings.list();
    PartFile made = file.finish(notes);
    made.frames = frames_;
    made.opening = opening_.digest();
    made.closing = closing_.digest();
    return made;
  }

 private:
  const Picture* begin_at(Nanoseconds time) {
    source_ = std::make_unique<Source>(run_.spec.input, run_.job);
    return source_->begin_at(bearings_of(groundwork_), time);
  }

  const Picture* begin() {
    if (chunk_.lead == -kForever) {
      source_ = std::make_unique<Source>(run_.spec.input, run_.job);
      return &source_->begin(route_streams(run_.choices, *source_, run_.job.warnings).wanted_streams);
    }
    if (!groundwork_.interlaced) {
      const Picture* first = begin_at(chunk_.lead);
      if (!source_->deinterlaces()) return first;
    }
    return begin_at(chunk_.run_up);
  }

  void encode(const std::vector<VideoPlan>& plans, PacketWriter& file, PartNotes& notes) {
    JobContext& job = run_.job;
    std::deque<ChunkOutput> outputs;
    Nanoseconds needed_until = chunk_.to;
    for (const OutputChoice& choice : run_.choices) {
      const VideoPlan& plan = plans[choice.index];
      outputs.emplace_back(choice, plan, source_->video(), chunk_, file, job);
      // A tick just before the cut may show a frame from just after it.
      if (plan.constant_rate) needed_until = std::max(needed_until, chunk_.to + period_of(plan.frame_rate) / 2);
    }
    PresentStage stage(run_.spec.backend, stage_threads(*source_, run_.choices, job.budget.cores()),
                       as_stage_outputs(outputs), job);

    Crew crew(run_.stop);
    crew.start("present", [&] { stage.run(); });
    for (ChunkOutput& output : outputs) crew.start("encode", [&] { output.run(); });
    crew.take_part([&] { read(stage, needed_until, plans.front().framing.first_upright()); });
    crew.finish(ProgressMeter::kInterval, [] {});

    notes.backend = stage.backend_name();
    for (ChunkOutput& output : outputs) {
      notes.videos.push_back(output.notes());
      notes.videos.back().placement = stage.placements().at(notes.videos.size() - 1);
    }
  }

  /// Presents the pictures up to the first that is not before `needed_until`.
  void read(PresentStage& stage, Nanoseconds needed_until, gpu::Size first_upright) {
    BarWatch bars({.picture = groundwork_.bars_certain ? std::nullopt : groundwork_.within_bars}, true, first_upright);
    bool presented_all = false;
    while (!presented_all || !closing_.satisfied()) {
      std::optional<Source::Item> item = source_->next();
      if (!item) break;
      auto* picture = std::get_if<Picture>(&*item);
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
  [[nodiscard]] Flaws own_flaws() const {
    Flaws flaws = source_->flaws();
    const Flaws before = chunk_.from == -kForever ? Flaws() : opening_.flaws().value_or(Flaws());
    const Flaws after = closing_.flaws().value_or(flaws);
    flaws.damaged_packets = after.damaged_packets - before.damaged_packets;
    flaws.repaired_times = after.repaired_times - before.repaired_times;
    return flaws;
  }

  StepRun& run_;
  const Groundwork& groundwork_;
  const Part& chunk_;
  std::unique_ptr<Source> source_;
  CutWitness opening_;
  CutWitness closing_;
  std::int64_t frames_ = 0;
};

}  // namespace

PartFile encode_chunk(StepRun& run, const Groundwork& groundwork, const Part& chunk, PacketWriter& file) {
  try {
    return ChunkRun(run, groundwork, chunk).run(file);
  } catch (const BarWatch::PictureInBars&) {
    throw Setback{"picture reaches into its black bars", Setback::Remedy::scrutinise_bars};
  }
}

}  // namespace stretchd::pipeline
