#include "pipeline/input/decode/scan_converter.hpp"

#include <fmt/core.h>

#include <cmath>

#include "pipeline/core/ratio.hpp"

namespace stretchd::pipeline::input::decode {
namespace {

using config::Deinterlace;

Deinterlace applicable_mode(Deinterlace mode, AVRational frame_rate, Warnings& warnings) {
  constexpr double kPulldownFps = 30;
  if (mode != Deinterlace::telecine || std::abs(av_q2d(frame_rate) - kPulldownFps) < 1) return mode;
  warnings.add(
      fmt::format("No pulldown was undone: the input has {:.5g} frames a second, and 3:2 pulldown gives 29.97. Leave "
                  "input.deinterlace out.",
                  av_q2d(frame_rate)));
  return Deinterlace::automatic;
}

std::optional<Nanoseconds> field_period(Deinterlace mode, AVRational frame_rate,
                                        std::optional<AVRational> max_output_rate) {
  const bool needed =
      max_output_rate && is_clearly_faster(*max_output_rate, frame_rate) && mode != Deinterlace::telecine;
  return mode == Deinterlace::fields || needed ? std::optional(period_of(frame_rate) / 2) : std::nullopt;
}

}  // namespace

ScanConverter::ScanConverter(Deinterlace mode, AVRational frame_rate, std::optional<AVRational> max_output_rate,
                             RunContext& context)
    : mode_(applicable_mode(mode, frame_rate, context.warnings)),
      pulldown_(context.budget.cores()),
      deinterlacer_(context.budget.cores(), field_period(mode_, frame_rate, max_output_rate)) {}

AVRational ScanConverter::rate_factor() const {
  return mode_ == Deinterlace::fields     ? AVRational{2, 1}
         : mode_ == Deinterlace::telecine ? AVRational{4, 5}
                                          : AVRational{1, 1};
}

void ScanConverter::push(VideoFrame video) {
  const Fields flagged = fields_of(*video.frame);
  if (!first_fields_) first_fields_ = flagged;
  if (flagged != Fields::progressive) assumed_fields_ = flagged;
  if (mode_ != Deinterlace::automatic) {
    set_fields(*video.frame, mode_ == Deinterlace::off ? Fields::progressive : assumed_fields_);
  }
  if (mode_ != Deinterlace::telecine) return deinterlacer_.push(std::move(video));
  pulldown_.push(std::move(video));
  collect_film_frames();
}

void ScanConverter::flush() {
  pulldown_.flush();
  collect_film_frames();
  deinterlacer_.flush();
}

void ScanConverter::collect_film_frames() {
  while (std::optional<VideoFrame> video = pulldown_.pop()) deinterlacer_.push(std::move(*video));
}

}  // namespace stretchd::pipeline::input::decode
