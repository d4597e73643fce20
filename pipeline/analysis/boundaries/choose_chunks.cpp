#include "pipeline/analysis/boundaries/choose_chunks.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <map>

namespace stretchd::pipeline::analysis::boundaries {
namespace {

using FrameNumber = std::ptrdiff_t;

/// A boundary is placed this long before its frame, because the frame's timestamp may have been rounded down.
constexpr Nanoseconds kBoundaryMargin = kMillisecond;

// Costs are measured in units of the time that it takes to transcode one frame.
constexpr double kStartCost = 10;        ///< Starting a chunk.
constexpr double kDecodeCost = 1.0 / 3;  ///< Decoding one pre-roll frame.
constexpr double kKeyframeCost = 45;     ///< Adding one keyframe to the outputs.
/// The penalty per frame for a chunk that is twice the length at which all workers would finish together.
constexpr double kImbalanceCost = 0.2;

// A job of only a few chunks loses little work in a crash, so splitting it is allowed to add only a small overhead.
constexpr int kShortJobChunks = 3;
constexpr double kMaxShortJobOverhead = 0.05;

/// The duration, in nanoseconds, that chunks shrink to near the end of the job. Within limits it is one GOP of the
/// encoder, because a chunk of that length adds no keyframe and so does not make the output larger.
double min_chunk_duration(const FrameIndex& index, const ChunkRules& rules) {
  constexpr double kMinShare = 1.0 / 6;
  constexpr double kMaxShare = 0.4;
  const double frame_period_ns = static_cast<double>(index.frames.back() - index.frames.front()) /
                                 std::max<FrameNumber>(1, std::ssize(index.frames) - 1);
  const double gop_length = rules.gop_lengths.empty() ? 0 : std::ranges::max(rules.gop_lengths);
  return std::clamp(gop_length * frame_period_ns, kMinShare * rules.max_duration, kMaxShare * rules.max_duration);
}

/// Chooses the boundaries one after another from the start, each time taking the one with the lowest cost per frame.
class BoundaryChooser {
 public:
  BoundaryChooser(const FrameIndex& index, const ChunkRules& rules)
      : frames_(index.frames),
        rules_(rules),
        interlaced_(index.interlaced),
        min_duration_ns_(min_chunk_duration(index, rules)) {
    for (const Nanoseconds keyframe : index.keyframes) {
      if (const FrameNumber frame = first_frame_from(keyframe); frame > keyframes_.back()) keyframes_.push_back(frame);
    }
    find_scene_changes();
  }

  std::optional<std::vector<Chunk>> run() const {
    std::vector<Chunk> chunks{{.from = -kForever, .needed_from = -kForever, .preroll_from = -kForever}};
    FrameNumber first = 0;
    FrameNumber total_preroll_frames = 0;
    while (const std::optional<Nanoseconds> boundary = next_boundary(first)) {
      const FrameNumber next = first_frame_from(*boundary);
      chunks.back().to = *boundary;
      chunks.back().frames = next - first;
      chunks.push_back(chunk_from(*boundary));
      total_preroll_frames += preroll_frames_at(*boundary);
      first = next;
    }
    chunks.back().to = kForever;
    chunks.back().frames = std::ssize(frames_) - first;
    const bool is_short_job = frames_.back() - frames_.front() < kShortJobChunks * rules_.max_duration;
    if (total_preroll_frames > (is_short_job ? kMaxShortJobOverhead / kDecodeCost : 1) * std::ssize(frames_)) {
      return std::nullopt;
    }
    return chunks;
  }

 private:
  /// The first frame at or after `time`.
  [[nodiscard]] FrameNumber first_frame_from(Nanoseconds time) const {
    return std::lower_bound(frames_.begin(), frames_.end(), time) - frames_.begin();
  }

  /// The last of the ascending frame numbers in `candidates` that is at or before `frame`.
  static FrameNumber last_at_or_before(const std::vector<FrameNumber>& candidates, FrameNumber frame) {
    return *std::prev(std::upper_bound(candidates.begin(), candidates.end(), std::max<FrameNumber>(frame, 0)));
  }

  /// A keyframe that breaks the input's usual GOP length marks a scene change, where the outputs' encoders will place a
  /// keyframe too.
  void find_scene_changes() {
    std::map<FrameNumber, int> gop_length_counts;
    for (std::size_t i = 1; i < keyframes_.size(); ++i) ++gop_length_counts[keyframes_[i] - keyframes_[i - 1]];
    const auto usual_gop = std::max_element(gop_length_counts.begin(), gop_length_counts.end(),
                                            [](const auto& a, const auto& b) { return a.second < b.second; });
    for (std::size_t i = 2; i < keyframes_.size(); ++i) {
      if (std::abs(keyframes_[i] - keyframes_[i - 1] - usual_gop->first) > 1) scene_changes_.push_back(keyframes_[i]);
    }
  }

  /// The first source frame needed by a chunk that starts at `boundary`. At a constant frame rate, each output frame
  /// shows the last source frame before it, and carries the captions of all source frames since the previous output
  /// frame.
  [[nodiscard]] FrameNumber first_needed_frame(Nanoseconds boundary) const {
    if (rules_.max_frame_period > 0) return first_frame_from(boundary - rules_.max_frame_period) - 1;
    const FrameNumber first = first_frame_from(boundary);
    const bool in_gap =
        first > 0 && first < std::ssize(frames_) && frames_[first] - frames_[first - 1] > kMaxUnfilledGap;
    return rules_.fills_gaps && in_gap ? first - 1 : first;
  }

  /// How many frames must be decoded only to reach `boundary` from the preceding keyframe.
  [[nodiscard]] FrameNumber preroll_frames_at(Nanoseconds boundary) const {
    return first_frame_from(boundary) -
           last_at_or_before(keyframes_, first_needed_frame(boundary) - (interlaced_ ? 1 : 0));
  }

  [[nodiscard]] Chunk chunk_from(Nanoseconds boundary) const {
    const FrameNumber first_needed = first_needed_frame(boundary);
    // The job's first frame may be held over from before the job's start, so such a chunk reads from the beginning.
    if (first_needed <= 1) return {.from = boundary, .needed_from = -kForever, .preroll_from = -kForever};
    const Nanoseconds needed_from = std::min(boundary, frames_[first_needed] - kBoundaryMargin);
    return {.from = boundary,
            .needed_from = needed_from,
            .preroll_from = std::min(needed_from, frames_[first_needed - 1] - kBoundaryMargin)};
  }

  /// The fraction of a keyframe that is added by ending a chunk of the frames [first, next) in the middle of a GOP,
  /// averaged over the outputs.
  [[nodiscard]] double extra_keyframes(FrameNumber first, FrameNumber next) const {
    const auto scene_frames = static_cast<double>(next - std::max(first, last_at_or_before(scene_changes_, next)));
    double extra = 0;
    for (const double gop_length : rules_.gop_lengths) {
      extra += std::ceil(scene_frames / gop_length) - scene_frames / gop_length;
    }
    return extra / std::max<double>(1, std::ssize(rules_.gop_lengths));
  }

  /// The earliest allowed boundary after the frame `index`, or kForever if there is none.
  [[nodiscard]] Nanoseconds boundary_after(FrameNumber index) const {
    if (const auto& grid = rules_.allowed_boundaries) {
      const auto next = std::upper_bound(grid->begin(), grid->end(), frames_[index]);
      return next != grid->end() ? *next : kForever;
    }
    return index + 1 < std::ssize(frames_) ? std::max(frames_[index] + 1, frames_[index + 1] - kBoundaryMargin)
                                           : kForever;
  }

  /// The end of the chunk that begins with the frame `first`. Absent if it is the last chunk.
  [[nodiscard]] std::optional<Nanoseconds> next_boundary(FrameNumber first) const {
    const Nanoseconds start = frames_[first];
    const auto remaining_ns = static_cast<double>(frames_.back() - start);
    const double target_ns = std::clamp<double>(remaining_ns / rules_.workers, min_duration_ns_, rules_.max_duration);
    if (remaining_ns <= target_ns) return std::nullopt;

    std::optional<Nanoseconds> best;
    double min_cost = std::numeric_limits<double>::max();
    const auto cost_per_frame = [&](double overhead, FrameNumber frames, double duration_ns) {
      return (kStartCost + overhead) / frames + kImbalanceCost * std::max(0.0, duration_ns / target_ns - 1);
    };
    if (remaining_ns < rules_.max_duration && first > 0) {
      min_cost = cost_per_frame(0, std::ssize(frames_) - first, remaining_ns);
    }
    for (Nanoseconds boundary = boundary_after(first); boundary <= frames_.back();
         boundary = boundary_after(first_frame_from(boundary))) {
      if (boundary - start > rules_.max_duration && min_cost < std::numeric_limits<double>::max()) break;
      const FrameNumber next = first_frame_from(boundary);
      const double overhead = kDecodeCost * preroll_frames_at(boundary) + kKeyframeCost * extra_keyframes(first, next);
      if (const double cost = cost_per_frame(overhead, next - first, boundary - start); cost < min_cost) {
        min_cost = cost;
        best = boundary;
      }
    }
    return best;
  }

  const std::vector<Nanoseconds>& frames_;
  const ChunkRules& rules_;
  bool interlaced_;
  double min_duration_ns_;
  std::vector<FrameNumber> keyframes_{0};
  std::vector<FrameNumber> scene_changes_{0};
};

}  // namespace

std::optional<std::vector<Chunk>> choose_chunks(const FrameIndex& index, const ChunkRules& rules) {
  return BoundaryChooser(index, rules).run();
}

}  // namespace stretchd::pipeline::analysis::boundaries
