#include "pipeline/render/tone_mapper.hpp"

extern "C" {
#include <libavutil/imgutils.h>
}

#include <algorithm>
#include <system_error>
#include <thread>
#include <vector>

#include "pipeline/core/pixel_format.hpp"
#include "pipeline/render/color_science.hpp"
#include "pipeline/render/tone_map_kernel.hpp"

namespace stretchd::pipeline::render {
namespace {

/// The number of 10-bit code values that luma spans from black to white, and that chroma spans in all.
constexpr double kLimitedLumaSpan = 876;
constexpr double kLimitedChromaSpan = 896;
constexpr double kFullSpan = 1023;

ToneMapTables::Matrix to_float(const Matrix3& matrix) {
  ToneMapTables::Matrix result{};
  for (int row = 0; row < 3; ++row) std::copy(matrix[row].begin(), matrix[row].end(), result[row].begin());
  return result;
}

Matrix3 codes_to_rgb(const gpu::ColorSpace& space) {
  const auto [kr, kg, kb] = luma_weights(space.matrix);
  const bool full = space.range == gpu::Range::full;
  const double y = ToneMapTables::kSteps / (full ? kFullSpan : kLimitedLumaSpan);
  const double c = 2 * ToneMapTables::kSteps / (full ? kFullSpan : kLimitedChromaSpan);
  return {{{y, 0, c * (1 - kr)}, {y, -c * (1 - kb) * kb / kg, -c * (1 - kr) * kr / kg}, {y, c * (1 - kb), 0}}};
}

Matrix3 rgb_to_codes(gpu::Matrix matrix) {
  const auto [kr, kg, kb] = luma_weights(matrix);
  const double y = kLimitedLumaSpan;
  const double cb = kLimitedChromaSpan / (2 * (1 - kb));
  const double cr = kLimitedChromaSpan / (2 * (1 - kr));
  return {{{y * kr, y * kg, y * kb}, {-cb * kr, -cb * kg, cb * (1 - kb)}, {cr * (1 - kr), -cr * kg, -cr * kb}}};
}

std::unique_ptr<ToneMapTables> make_tables(const Colors& from, double peak, const Colors& to) {
  auto tables = std::make_unique<ToneMapTables>();
  if (from.space.range == gpu::Range::full) tables->black = 0;
  tables->to_rgb = to_float(codes_to_rgb(from.space));
  tables->scene_light = from.transfer == AVCOL_TRC_ARIB_STD_B67;
  tables->primaries = to_float(primaries_conversion(from.primaries, to.primaries));
  tables->peak = static_cast<float>(peak);
  tables->to_yuv = to_float(rgb_to_codes(to.space.matrix));
  for (int step = 0; step <= ToneMapTables::kSteps; ++step) {
    const double root = static_cast<double>(step) / ToneMapTables::kSteps;
    const double value = root * root;
    tables->to_light[step] = to_light(root, from.transfer);
    tables->display_gain[step] = hlg_gain(value);
    tables->tone_gain[step] = step == 0 ? 1 : tone_map(value * peak, peak) / (value * peak);
    tables->to_signal[step] = to_signal(value, to.transfer);
  }
  return tables;
}

void map_in_bands(const ToneMapTables& tables, const gpu::ImageView& from, const gpu::ImageView& to, int threads) {
  constexpr int kMinPixelsPerThread = 200'000;
  const int bands = std::clamp(from.size.width * from.size.height / kMinPixelsPerThread, 1, threads);
  std::vector<std::jthread> workers;
  for (int band = 1; band < bands; ++band) {
    const auto map_band = [&, band] { tone_map_rows(tables, from, to, band, bands); };
    try {
      workers.emplace_back(map_band);
    } catch (const std::system_error&) {
      map_band();  // The system has no more threads.
    }
  }
  tone_map_rows(tables, from, to, 0, bands);
}

}  // namespace

bool needs_tone_mapping(const Colors& from, const Colors& to) {
  if ((from.hdr() || to.hdr()) && from.transfer != to.transfer) return true;
  return (from.wide_gamut() || to.wide_gamut()) && from.primaries != to.primaries;
}

ToneMapper::ToneMapper(const Colors& target, int threads) : target_(target), threads_(threads) {}
ToneMapper::~ToneMapper() = default;

VideoFrame ToneMapper::map(const VideoFrame& input) {
  const double peak = peak_light(input.colors, input.hdr);
  if (!tables_ || input.colors != source_ || peak != peak_) tables_ = make_tables(input.colors, peak, target_);
  source_ = input.colors;
  peak_ = peak;

  PixelTraits traits = traits_of(format_of(*input.frame));
  traits.depth = 10;
  const AVPixelFormat format = planar_yuv(traits);
  const FramePtr from = converter_.convert(*input.frame, source_.space, format);

  VideoFrame mapped{pool_.take(size_of(*from), format), input.pixel_aspect, input.orientation, target_};
  mapped.colors.space.range = gpu::Range::limited;
  mapped.colors.space.siting = source_.space.siting;
  AVFrame& to = *mapped.frame;
  map_in_bands(*tables_, view_of(*from, source_.space), view_of(to, mapped.colors.space), threads_);
  if (traits.alpha) {
    av_image_copy_plane(to.data[3], to.linesize[3], from->data[3], from->linesize[3], 2 * to.width, to.height);
  }
  return mapped;
}

}  // namespace stretchd::pipeline::render
