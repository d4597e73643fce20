#pragma once

#include <string>
#include <string_view>

#include "pipeline/plan/framing.hpp"

/// Moves text subtitles along with a picture that is cropped or put between bars.
namespace stretchd::pipeline::encode {

/// Rewrites an ASS script for an output. A player stretches a script's canvas over the whole frame, so the canvas is
/// grown or shrunk to the output's frame, and every position is shifted to match. Sizes are in canvas units, and so
/// follow the picture without being changed.
class AssReframer {
 public:
  AssReframer(std::string_view header, const plan::Reframing& reframing);

  /// The new header, with the script's canvas and styles.
  [[nodiscard]] const std::string& header() const { return header_; }
  /// Moves an event in libav's form.
  [[nodiscard]] std::string move_event(std::string_view event) const;

 private:
  enum class Margin { left, right, vertical };

  [[nodiscard]] std::string move_style(std::string_view line, std::string_view format) const;
  [[nodiscard]] std::string move_margin(std::string_view value, Margin margin) const;
  [[nodiscard]] std::string move_points(std::string_view arguments, int count) const;
  [[nodiscard]] std::string move_clip(std::string_view arguments) const;

  // The edges of the source's frame, as distances in canvas units from the same edges of the output's frame. They are
  // negative where the picture is cropped.
  double left_ = 0;
  double top_ = 0;
  double right_ = 0;
  double bottom_ = 0;
  std::string header_;
};

/// Moves the `line`, `position` and `size` percentages in the settings of a WebVTT cue.
[[nodiscard]] std::string move_webvtt_settings(std::string_view settings, const plan::Reframing& reframing);

}  // namespace stretchd::pipeline::encode
