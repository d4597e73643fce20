#include "pipeline/plan/track_choice.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "config/spelling.hpp"
#include "pipeline/codec/channel_layout.hpp"
#include "pipeline/codec/language.hpp"
#include "pipeline/core/errors.hpp"

namespace stretchd::pipeline::plan {
namespace {

constexpr std::size_t kMaxTracksListed = 40;

/// Such as `1 (ger, ac3, 5.1, "Commentary", default)`.
std::string describe_track(std::size_t number, const StreamInfo& track) {
  std::vector<std::string> facts;
  const std::string language = track.language();
  facts.push_back(language.empty() || language == "und" ? "no language" : config::quote(language));
  facts.emplace_back(avcodec_get_name(track.parameters->codec_id));
  if (const AVChannelLayout& layout = track.parameters->ch_layout; layout.nb_channels > 0) {
    facts.push_back(codec::layout_name(codec::channels_of(layout)));
  }
  if (const std::string title = find_tag(track.tags, "title"); !title.empty()) facts.push_back(config::quote(title));
  if (track.is_default()) facts.emplace_back("default");
  return fmt::format("{} ({})", number, fmt::join(facts, ", "));
}

Error no_such_track(const Tracks& tracks, AVMediaType type, const config::TrackSelector& selector,
                    const std::string& pointer) {
  const int* index = std::get_if<int>(&selector);
  const std::string wanted =
      index != nullptr ? std::to_string(*index) : "in " + config::quote(std::get<std::string>(selector));
  std::vector<std::string> list;
  for (const StreamInfo* track : tracks) {
    if (list.size() < kMaxTracksListed) list.push_back(describe_track(list.size(), *track));
  }
  if (tracks.size() > list.size()) list.push_back(fmt::format("and {} more", tracks.size() - list.size()));
  return {kNoSuchTrack,
          fmt::format("The input has no {} track {}. {}", av_get_media_type_string(type), wanted,
                      tracks.empty() ? "It has none at all, so leave the choice out."
                                     : fmt::format("Choose by index or language from: {}.", fmt::join(list, "; "))),
          pointer};
}

/// With a region, as in "pt-br", the tracks that have exactly that tag win over the others of the language.
Tracks in_language(const Tracks& tracks, const std::string& language) {
  Tracks exact;
  Tracks same;
  for (const StreamInfo* track : tracks) {
    if (config::folded(track->language()) == config::folded(language)) exact.push_back(track);
    if (codec::is_same_language(track->language(), language)) same.push_back(track);
  }
  return exact.empty() || language.find('-') == std::string::npos ? same : exact;
}

Tracks matching(const Tracks& tracks, const config::TrackSelector& selector) {
  if (const auto* language = std::get_if<std::string>(&selector)) return in_language(tracks, *language);
  const int index = std::get<int>(selector);
  return index < std::ssize(tracks) ? Tracks{tracks[index]} : Tracks();
}

}  // namespace

Tracks tracks_of(const ContainerInfo& input, AVMediaType type) {
  Tracks tracks;
  for (const StreamInfo& stream : input.streams) {
    if (stream.type() == type && stream.in_video_program) tracks.push_back(&stream);
  }
  return tracks;
}

Tracks choose_tracks(const ContainerInfo& input, AVMediaType type, const config::TrackChoice& choice,
                     const std::string& pointer) {
  Tracks tracks = tracks_of(input, type);
  if (choice.all) return tracks;
  Tracks chosen;
  for (const config::TrackSelector& selector : choice.selectors) {
    const Tracks matches = matching(tracks, selector);
    if (matches.empty()) throw no_such_track(tracks, type, selector, pointer);
    for (const StreamInfo* track : matches) {
      if (std::ranges::count(chosen, track) == 0) chosen.push_back(track);
    }
  }
  return chosen;
}

const StreamInfo* main_track(const Tracks& tracks) {
  constexpr int kSecondary = AV_DISPOSITION_COMMENT | AV_DISPOSITION_VISUAL_IMPAIRED | AV_DISPOSITION_DESCRIPTIONS;
  return *std::ranges::max_element(tracks, {}, [](const StreamInfo* track) {
    return std::pair(track->is_default(), (track->disposition & kSecondary) == 0);
  });
}

}  // namespace stretchd::pipeline::plan
