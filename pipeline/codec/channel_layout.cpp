#include "pipeline/codec/channel_layout.hpp"

#include <algorithm>
#include <array>
#include <numbers>
#include <set>

namespace stretchd::pipeline::codec {
namespace {

constexpr std::array<std::uint64_t, 8> kUsualLayouts{
    AV_CH_LAYOUT_MONO,         AV_CH_LAYOUT_STEREO,       AV_CH_LAYOUT_SURROUND, AV_CH_LAYOUT_QUAD,
    AV_CH_LAYOUT_5POINT0_BACK, AV_CH_LAYOUT_5POINT1_BACK, AV_CH_LAYOUT_6POINT1,  AV_CH_LAYOUT_7POINT1};
constexpr std::array<std::uint64_t, 7> kAacLayouts{
    AV_CH_LAYOUT_MONO,         AV_CH_LAYOUT_STEREO,       AV_CH_LAYOUT_SURROUND, AV_CH_LAYOUT_4POINT0,
    AV_CH_LAYOUT_5POINT0_BACK, AV_CH_LAYOUT_5POINT1_BACK, AV_CH_LAYOUT_7POINT1};
constexpr int kMaskBits = 64;
constexpr float kMinus3Db = std::numbers::sqrt2_v<float> / 2;
constexpr float kMinus6Db = 0.5F;

Channels channels_in(std::uint64_t mask) {
  Channels channels;
  for (int bit = 0; bit < kMaskBits; ++bit) {
    if ((mask >> bit & 1) != 0) channels.push_back(static_cast<AVChannel>(bit));
  }
  return channels;
}

bool has(const Channels& channels, AVChannel speaker) { return std::ranges::count(channels, speaker) != 0; }

/// The speaker of `to`, a named layout, that each channel of `from` is meant for. `to` may lack some of them.
Channels speakers_for(Channels from, const Channels& to) {
  if (!is_named(from)) {
    if (from.size() > to.size() && from.size() <= kUsualLayouts.size()) return usual_layout(from.size());
    for (std::size_t i = 0; i < from.size(); ++i) {
      from[i] = i < to.size() && to.size() > 1 ? to[i] : i % 2 == 0 ? AV_CHAN_FRONT_LEFT : AV_CHAN_FRONT_RIGHT;
    }
    return from;
  }
  // Formats disagree on whether a single pair of surround speakers is at the side or at the back.
  for (const auto& pair :
       {std::pair(AV_CHAN_SIDE_LEFT, AV_CHAN_BACK_LEFT), std::pair(AV_CHAN_SIDE_RIGHT, AV_CHAN_BACK_RIGHT)}) {
    const auto [side, back] = pair;
    if (has(from, side) == has(from, back) || (!has(to, side) && !has(to, back))) continue;
    // If `to` has both pairs, a back centre channel needs the back pair.
    const bool to_side = !has(to, back) || (has(to, side) && (has(from, side) || has(from, AV_CHAN_BACK_CENTER)));
    std::ranges::replace(from, to_side ? back : side, to_side ? side : back);
  }
  return from;
}

/// Adds `gain` to the entry of `gains` for `speaker`, or to those of its nearest neighbours in `to`.
void pan(AVChannel speaker, float gain, const Channels& to, std::vector<float>& gains) {
  if (const auto found = std::ranges::find(to, speaker); found != to.end()) {
    gains[found - to.begin()] += gain;
    return;
  }
  const auto move = [&](AVChannel neighbour, float factor) { pan(neighbour, gain * factor, to, gains); };
  const auto either = [&](AVChannel first, AVChannel second) { return has(to, first) ? first : second; };
  switch (speaker) {
    case AV_CHAN_FRONT_LEFT:
    case AV_CHAN_FRONT_RIGHT: return move(either(AV_CHAN_FRONT_CENTER, to.front()), kMinus6Db);
    case AV_CHAN_FRONT_CENTER: move(AV_CHAN_FRONT_LEFT, kMinus3Db); return move(AV_CHAN_FRONT_RIGHT, kMinus3Db);
    case AV_CHAN_BACK_CENTER: {
      const float factor = has(to, AV_CHAN_BACK_LEFT) ? kMinus3Db : 1;
      move(AV_CHAN_BACK_LEFT, factor);
      return move(AV_CHAN_BACK_RIGHT, factor);
    }
    case AV_CHAN_LOW_FREQUENCY: return move(AV_CHAN_FRONT_CENTER, kMinus6Db);
    case AV_CHAN_LOW_FREQUENCY_2: return move(AV_CHAN_LOW_FREQUENCY, kMinus3Db);
    case AV_CHAN_SIDE_LEFT: return move(either(AV_CHAN_BACK_LEFT, AV_CHAN_FRONT_LEFT), kMinus3Db);
    case AV_CHAN_SIDE_RIGHT: return move(either(AV_CHAN_BACK_RIGHT, AV_CHAN_FRONT_RIGHT), kMinus3Db);
    case AV_CHAN_BACK_LEFT: return move(either(AV_CHAN_SIDE_LEFT, AV_CHAN_FRONT_LEFT), kMinus3Db);
    case AV_CHAN_BACK_RIGHT: return move(either(AV_CHAN_SIDE_RIGHT, AV_CHAN_FRONT_RIGHT), kMinus3Db);
    case AV_CHAN_TOP_BACK_LEFT:
    case AV_CHAN_SURROUND_DIRECT_LEFT: return move(AV_CHAN_BACK_LEFT, kMinus3Db);
    case AV_CHAN_TOP_BACK_RIGHT:
    case AV_CHAN_SURROUND_DIRECT_RIGHT: return move(AV_CHAN_BACK_RIGHT, kMinus3Db);
    case AV_CHAN_FRONT_LEFT_OF_CENTER:
    case AV_CHAN_TOP_FRONT_LEFT:
    case AV_CHAN_WIDE_LEFT:
    case AV_CHAN_STEREO_LEFT: return move(AV_CHAN_FRONT_LEFT, kMinus3Db);
    case AV_CHAN_FRONT_RIGHT_OF_CENTER:
    case AV_CHAN_TOP_FRONT_RIGHT:
    case AV_CHAN_WIDE_RIGHT:
    case AV_CHAN_STEREO_RIGHT: return move(AV_CHAN_FRONT_RIGHT, kMinus3Db);
    default: return move(AV_CHAN_FRONT_CENTER, kMinus3Db);
  }
}

/// Two points for each channel that keeps its speaker, and one for a back centre that gets a free back pair.
int layout_score(const Channels& source, const Channels& layout) {
  if (!is_named(source)) return static_cast<int>(std::min(source.size(), layout.size()));
  const Channels speakers = speakers_for(source, layout);
  const auto kept = std::ranges::count_if(speakers, [&](AVChannel speaker) { return has(layout, speaker); });
  const bool free_back_pair = has(speakers, AV_CHAN_BACK_CENTER) && !has(layout, AV_CHAN_BACK_CENTER) &&
                              has(layout, AV_CHAN_BACK_LEFT) && !has(speakers, AV_CHAN_BACK_LEFT);
  return 2 * static_cast<int>(kept) + (free_back_pair ? 1 : 0);
}

}  // namespace

Channels channels_of(const AVChannelLayout& layout) {
  Channels channels;
  for (int i = 0; i < layout.nb_channels; ++i) channels.push_back(av_channel_layout_channel_from_index(&layout, i));
  if (!is_named(channels)) std::ranges::fill(channels, AV_CHAN_UNKNOWN);
  const bool is_stereo = channels.size() == 2 && (!is_named(channels) || channels[0] == AV_CHAN_STEREO_LEFT);
  return channels.size() == 1 || is_stereo ? usual_layout(channels.size()) : channels;
}

AVChannelLayout layout_of(const Channels& channels) {
  AVChannelLayout layout{.order = AV_CHANNEL_ORDER_UNSPEC, .nb_channels = static_cast<int>(channels.size())};
  if (!is_named(channels)) return layout;
  layout.order = AV_CHANNEL_ORDER_NATIVE;
  for (const AVChannel speaker : channels) layout.u.mask |= std::uint64_t{1} << speaker;
  return layout;
}

bool is_named(const Channels& channels) {
  return std::ranges::all_of(channels, [](AVChannel speaker) { return speaker >= 0 && speaker < kMaskBits; }) &&
         std::set(channels.begin(), channels.end()).size() == channels.size();
}

std::string layout_name(const Channels& channels) {
  const AVChannelLayout layout = layout_of(channels);
  std::array<char, 256> name{};
  av_channel_layout_describe(&layout, name.data(), name.size());
  return name.data();
}

Channels usual_layout(std::size_t count) { return channels_in(kUsualLayouts.at(count - 1)); }

Channels nearest_standard_layout(const Channels& source, AVCodecID codec) {
  using Masks = std::span<const std::uint64_t>;
  const Masks masks = codec == AV_CODEC_ID_AAC ? Masks(kAacLayouts) : Masks(kUsualLayouts);
  const auto score = [&](std::uint64_t mask) { return layout_score(source, channels_in(mask)); };
  // Mono is the only layout that cannot tell left from right.
  return channels_in(*std::ranges::max_element(masks.subspan(source.size() > 1 ? 1 : 0), {}, score));
}

MixMatrix mix_matrix(const Channels& from, const Channels& to) {
  MixMatrix matrix(to.size(), std::vector<float>(from.size()));
  if (from == to || (!is_named(to) && (from.size() == to.size() || to.size() > kUsualLayouts.size()))) {
    for (std::size_t input = 0; input < from.size(); ++input) matrix[input % to.size()][input] = 1;
    return matrix;
  }
  const Channels target = is_named(to) ? to : usual_layout(to.size());
  const Channels speakers = speakers_for(from, target);
  for (std::size_t input = 0; input < from.size(); ++input) {
    std::vector<float> gains(to.size());
    pan(speakers[input], 1, target, gains);
    for (std::size_t output = 0; output < to.size(); ++output) matrix[output][input] = gains[output];
  }
  return matrix;
}

bool keeps_every_channel(const Channels& from, const Channels& to) {
  const auto passes_one_channel = [](const std::vector<float>& gains) {
    return std::ranges::count(gains, 1.0F) == 1 && std::ranges::count(gains, 0.0F) + 1 == std::ssize(gains);
  };
  return std::ranges::count_if(mix_matrix(from, to), passes_one_channel) == std::ssize(from);
}

}  // namespace stretchd::pipeline::codec
