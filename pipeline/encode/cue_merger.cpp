#include "pipeline/encode/cue_merger.hpp"

#include <algorithm>
#include <string_view>

#include "pipeline/encode/ass_event.hpp"

namespace stretchd::pipeline::encode {
namespace {

/// No screen has room for more.
constexpr int kMaxSimultaneousCues = 32;

}  // namespace

bool CueMerger::push(SubtitleCue cue) {
  cue.start = std::max(cue.start, emitted_until_);
  const auto showing = std::count_if(pending_.begin(), pending_.end(), [&](const SubtitleCue& other) {
    return other.start <= cue.start && other.end > cue.start;
  });
  if (cue.end <= cue.start || showing >= kMaxSimultaneousCues) return false;
  pending_.push_back(std::move(cue));
  return true;
}

std::optional<SubtitleCue> CueMerger::pop(Nanoseconds time) {
  if (pending_.empty()) return std::nullopt;
  SubtitleCue next{.start = kForever, .end = kForever};
  for (const SubtitleCue& cue : pending_) next.start = std::min(next.start, cue.start);
  for (const SubtitleCue& cue : pending_) next.end = std::min(next.end, cue.start > next.start ? cue.start : cue.end);
  if (next.end > time) return std::nullopt;

  for (SubtitleCue& cue : pending_) {
    if (cue.start > next.start) continue;
    // Each further cue starts on a new line, with the style reset.
    next.event += next.event.empty() ? cue.event : R"({\r}\N)" + std::string(ass_text(cue.event));
    cue.start = next.end;
  }
  std::erase_if(pending_, [](const SubtitleCue& cue) { return cue.start >= cue.end; });
  emitted_until_ = next.end;
  return next;
}

}  // namespace stretchd::pipeline::encode
