#pragma once

#include <string>
#include <vector>

#include "config/job.hpp"
#include "pipeline/plan/input_info.hpp"

namespace stretchd::pipeline::plan {

using Tracks = std::vector<const StreamInfo*>;

/// The audio or subtitle streams that play with the video, in the order by which `audio.track` and `subtitles.track`
/// count them.
[[nodiscard]] Tracks tracks_of(const ContainerInfo& input, AVMediaType type);

/// The tracks of `type` that `choice` names, in its order. Throws kNoSuchTrack at `pointer`, with a list of the tracks
/// that exist, if any part of the choice matches nothing.
[[nodiscard]] Tracks choose_tracks(const ContainerInfo& input, AVMediaType type, const config::TrackChoice& choice,
                                   const std::string& pointer);

/// The track that a player would choose: the first default one, or else the first that is not a commentary or an
/// audio description. `tracks` must not be empty.
[[nodiscard]] const StreamInfo* main_track(const Tracks& tracks);

}  // namespace stretchd::pipeline::plan
