#pragma once

#include "pipeline/core/warnings.hpp"
#include "pipeline/plan/output_choice.hpp"
#include "pipeline/plan/stream_route.hpp"
#include "pipeline/plan/track_choice.hpp"

/// Decides whether audio is copied or encoded, and in which format.
namespace stretchd::pipeline::plan {

/// Routes one audio track, or several that are merged into one, and warns if a channel loses its place. Throws Error if
/// the job asks for what cannot be done with these tracks.
[[nodiscard]] RouteResult route_audio(const ContainerInfo& input, const Tracks& tracks, const OutputChoice& output,
                                      Warnings& warnings);

/// A live output's audio is always encoded, because the input's codec and layout may change at any moment. Unless the
/// job says otherwise it is stereo at 48 kHz, which every streaming platform accepts.
[[nodiscard]] StreamRoute route_live_audio(const OutputChoice& output);

/// The channels of the one track that the mono `tracks` are merged into. They are named only if every track names a
/// different speaker.
[[nodiscard]] codec::Channels merged_channels(const Tracks& tracks);

/// Throws the Error for an `audio.sample_rate` that the output's codec lacks, if that is certain without the input.
void check_sample_rate(const OutputChoice& output);

}  // namespace stretchd::pipeline::plan
