#include "pipeline/analysis/boundaries/choose_chunks.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <map>

namespace stretchd::pipeline::analysis::boundaries {
namespace {

using Index = std::ptrdiff_t;

/// A cut lies this much before its frame, whose time may have been rounded down.
constexpr Nanoseconds kEarly = kMillisecond;

// Costs, in the time that one frame takes to convert.
constexpr double kStartCost = 10;
constexpr double kDecodeCost = 1.0 / 3;
constexpr double kKeyframeCost = 45;
/// For each frame, in a chunk that is twice as long as would let the workers end together.
constexpr double kImbalanceCost = 0.2;

// A job of only a few chunks has little to lose in a crash, so cutting may not slow it by much.
constexpr int kBriefChunks = 3;
constexpr double kMaxBriefOverhead = 0.05;

/// The length that the last chunks shrink to: from one of the encoder's keyframes to the next, which costs no size.
double shortest_length(const FrameIndex& footage, const ChunkRules& rules) {
  constexpr double kMinShare = 1.0 / 6;
  constexpr double kGreatestShare = 0.4;
  const double period = static_cast<double>(footage.frames.back() - footage.frames.front()) /
                        std::max<Index>(1, std::ssize(footage.frames) - 1);
  const double distance = rules.keyframe_distances.empty() ? 0 : std::ranges::max(rules.keyframe_distances);
  return std::clamp(distance * period, kMinShare * rules.longest, kGreatestShare * rules.longest);
}

class Chooser {
 public:
  Chooser(const FrameIndex& footage, const ChunkRules& rules)
      : frames_(footage.frames),
        rules_(rules),
        interlaced_(footage.interlaced),
        shortest_(shortest_length(footage, rules)) {
    for (const Nanoseconds key : footage.keyframes) {
      if (const Index index = first_from(key); index > keys_.back()) keys_.push_back(index);
    }
    find_scenes();
  }

  std::optional<std::vector<Chunk>> run() const {
    std::vector<Chunk> chunks{{.from = -kForever, .needed_from = -kForever, .preroll_from = -kForever}};
    Index first = 0;
    Index wasted = 0;
    while (const std::optional<Nanoseconds> cut = next_cut(first)) {
      const Index next = first_from(*cut);
      chunks.back().to = *cut;
      chunks.back().frames = next - first;
      chunks.push_back(chunk_from(*cut));
      wasted += waste_at(*cut);
      first = next;
    }
    chunks.back().to = kForever;
    chunks.back().frames = std::ssize(frames_) - first;
    const bool brief = frames_.back() - frames_.front() < kBriefChunks * rules_.longest;
    if (wasted > (brief ? kMaxBriefOverhead / kDecodeCost : 1) * std::ssize(frames_)) return std::nullopt;
    return chunks;
  }

 private:
  [[nodiscard]] Index first_from(Nanoseconds time) const {
    return std::lower_bound(frames_.begin(), frames_.end(), time) - frames_.begin();
  }

  static Index last_until(const std::vector<Index>& marks, Index frame) {
    return *std::prev(std::upper_bound(marks.begin(), marks.end(), std::max<Index>(frame, 0)));
  }

  /// A keyframe out of its stream's usual rhythm marks a new scene, where the outputs' encoders will put one too.
  void find_scenes() {
    std::map<Index, int> distances;
    for (std::size_t i = 1; i < keys_.size(); ++i) ++distances[keys_[i] - keys_[i - 1]];
    const auto usual = std::max_element(distances.begin(), distances.end(),
                                        [](const auto& a, const auto& b) { return a.second < b.second; });
    for (std::size_t i = 2; i < keys_.size(); ++i) {
      if (std::abs(keys_[i] - keys_[i - 1] - usual->first) > 1) scenes_.push_back(keys_[i]);
    }
  }

  /// The first frame that a chunk from `cut` needs. A tick shows the last frame before it, with the captions of all
  /// those since the tick before.
  [[nodiscard]] Index lead_of(Nanoseconds cut) const {
    return rules_.reach > 0 ? first_from(cut - rules_.reach) - 1 : first_from(cut);
  }

  [[nodiscard]] Index waste_at(Nanoseconds cut) const {
    return first_from(cut) - last_until(keys_, lead_of(cut) - (interlaced_ ? 1 : 0));
  }

  [[nodiscard]] Chunk chunk_from(Nanoseconds cut) const {
    const Index lead = lead_of(cut);
    // The very first picture may be one that is held over from before the job's start.
    if (lead <= 1) return {.from = cut, .needed_from = -kForever, .preroll_from = -kForever};
    const Nanoseconds lead_time = std::min(cut, frames_[lead] - kEarly);
    return {.from = cut, .needed_from = lead_time, .preroll_from = std::min(lead_time, frames_[lead - 1] - kEarly)};
  }

  /// The share of a keyframe that a chunk of the frames from `first` until `next` has too many, in the mean output.
  [[nodiscard]] double extra_keyframes(Index first, Index next) const {
    const auto since = static_cast<double>(next - std::max(first, last_until(scenes_, next)));
    double extra = 0;
    for (const double distance : rules_.keyframe_distances) extra += std::ceil(since / distance) - since / distance;
    return extra / std::max<double>(1, std::ssize(rules_.keyframe_distances));
  }

  /// The first place after the frame `index` where a cut may be.
  [[nodiscard]] Nanoseconds cut_after(Index index) const {
    if (const auto& grid = rules_.grid) {
      const auto next = std::upper_bound(grid->begin(), grid->end(), frames_[index]);
      return next != grid->end() ? *next : kForever;
    }
    return index + 1 < std::ssize(frames_) ? std::max(frames_[index] + 1, frames_[index + 1] - kEarly) : kForever;
  }

  /// Where the chunk that begins with the frame `first` ends; absent if it is the last.
  [[nodiscard]] std::optional<Nanoseconds> next_cut(Index first) const {
    const Nanoseconds start = frames_[first];
    const auto left = static_cast<double>(frames_.back() - start);
    const double wanted = std::clamp<double>(left / rules_.workers, shortest_, rules_.longest);
    if (left <= wanted) return std::nullopt;

    std::optional<Nanoseconds> best;
    double least = std::numeric_limits<double>::max();
    const auto cost_of = [&](double overhead, Index frames, double length) {
      return (kStartCost + overhead) / frames + kImbalanceCost * std::max(0.0, length / wanted - 1);
    };
    if (left < rules_.longest && first > 0) least = cost_of(0, std::ssize(frames_) - first, left);
    for (Nanoseconds cut = cut_after(first); cut <= frames_.back(); cut = cut_after(first_from(cut))) {
      if (cut - start > rules_.longest && least < std::numeric_limits<double>::max()) break;
      const Index next = first_from(cut);
      const double overhead = kDecodeCost * waste_at(cut) + kKeyframeCost * extra_keyframes(first, next);
      if (const double cost = cost_of(overhead, next - first, cut - start); cost < least) {
        least = cost;
        best = cut;
      }
    }
    return best;
  }

  const std::vector<Nanoseconds>& frames_;
  const ChunkRules& rules_;
  bool interlaced_;
  double shortest_;
  std::vector<Index> keys_{0};
  std::vector<Index> scenes_{0};
};

}  // namespace

std::optional<std::vector<Chunk>> choose_chunks(const FrameIndex& footage, const ChunkRules& rules) {
  return Chooser(footage, rules).run();
}

}  // namespace stretchd::pipeline::analysis::boundaries
