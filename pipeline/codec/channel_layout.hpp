#pragma once

#include <span>
#include <string>
#include <vector>

#include "pipeline/core/handles.hpp"

/// Speaker layouts, and how the channels of one reach another.
namespace stretchd::pipeline::codec {

/// The speaker of each channel, in the order of the samples. If the layout is unnamed, all are AV_CHAN_UNKNOWN.
using Channels = std::vector<AVChannel>;

/// A layout of one channel is always mono, and an unnamed one of two is stereo.
[[nodiscard]] Channels channels_of(const AVChannelLayout& layout);
/// `channels` must be unnamed, or in libav's native order.
[[nodiscard]] AVChannelLayout layout_of(const Channels& channels);
[[nodiscard]] bool is_named(const Channels& channels);
/// libav's name, such as "5.1(side)" or "8 channels".
[[nodiscard]] std::string layout_name(const Channels& channels);

/// The layout that FLAC, Opus and most players assume for `count` channels, from 1 to 8.
[[nodiscard]] Channels usual_layout(std::size_t count);

/// Of the layouts that `codec` can signal by their number of channels alone, the smallest that keeps most of `source`
/// in place. Its other channels stay silent. Players handle other layouts badly, if at all.
[[nodiscard]] Channels nearest_standard_layout(const Channels& source, AVCodecID codec);

/// The gain of each channel of `from` in each channel of `to`, as `matrix[to][from]`. A channel keeps its speaker if
/// `to` has it, and unnamed channels keep their order. The others go to the nearest speakers, with the gains of ITU-R
/// BS.775. None is left out, not even LFE, and the gains are not normalised.
using MixMatrix = std::vector<std::vector<float>>;
[[nodiscard]] MixMatrix mix_matrix(const Channels& from, const Channels& to);

/// Whether every channel of `from` has a channel of its own in `to`.
[[nodiscard]] bool keeps_every_channel(const Channels& from, const Channels& to);

}  // namespace stretchd::pipeline::codec
