#pragma once

#include <optional>

#include "config/job.hpp"
#include "pipeline/core/compat.hpp"
#include "pipeline/core/run_context.hpp"
#include "pipeline/input/decode/deinterlacer.hpp"
#include "pipeline/input/decode/pulldown_remover.hpp"

namespace stretchd::pipeline::input::decode {

/// Makes frames progressive in the way that `input.deinterlace` asks for.
class ScanConverter {
 public:
  /// `frame_rate` is the input's. If `max_output_rate` is above it, second fields become frames even without
  /// `input.deinterlace: "fields"`.
  ScanConverter(config::Deinterlace mode, AVRational frame_rate, std::optional<AVRational> max_output_rate,
                RunContext& context);

  /// Takes a frame that is flagged as the input says.
  void push(VideoFrame video);
  /// Makes every frame that was pushed available to `pop`.
  void flush();
  [[nodiscard]] std::optional<VideoFrame> pop() { return deinterlacer_.pop(); }

  /// The nominal frame rate of the result over that of the input.
  [[nodiscard]] AVRational rate_factor() const;
  /// Whether any frame has been deinterlaced so far.
  [[nodiscard]] bool has_deinterlaced() const { return deinterlacer_.has_deinterlaced(); }
  /// The field order of the first frame, as the input flags it.
  [[nodiscard]] Fields input_fields() const { return first_fields_.value_or(Fields::progressive); }

 private:
  void collect_film_frames();

  config::Deinterlace mode_;
  PulldownRemover pulldown_;
  Deinterlacer deinterlacer_;
  std::optional<Fields> first_fields_;
  Fields assumed_fields_ = Fields::top_first;  ///< For unflagged frames: the last order that was flagged.
};

}  // namespace stretchd::pipeline::input::decode
