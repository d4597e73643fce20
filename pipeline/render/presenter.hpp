#pragma once

#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "config/job.hpp"
#include "gpu/device/swap_chain.hpp"
#include "pipeline/core/handles.hpp"
#include "pipeline/core/warnings.hpp"

namespace stretchd::pipeline::render {

/// The drawing settings of one output, which stay the same for the whole job.
struct TargetStyle {
  gpu::Scaling scaling = gpu::Scaling::letterbox;
  gpu::Filter filter = gpu::Filter::bicubic;
  bool right_to_left = false;
  gpu::Color background = gpu::kBlack;
  bool blur_background = false;
  gpu::ColorSpace color_space;
  bool keeps_alpha = false;
};

/// A request to draw one frame of one output. Both frames have pixel formats that the stage supports.
struct Draw {
  /// All draws of a batch share this frame, unless their outputs need different colour conversions, as when only some
  /// keep HDR. Its size and format may change from one batch to the next.
  std::shared_ptr<const AVFrame> source;
  gpu::ColorSpace source_color_space;
  gpu::PresentParameters parameters;
  FramePtr target;           ///< The encoder's frame. Only its pixels are written.
  gpu::Placement placement;  ///< Set by the presenter.
};

/// The draws of one source frame, in the order of the outputs.
using Batch = std::vector<Draw>;

/// The pipeline's only interface to the stage (the StretchRect-compatible scaler in gpu/). Batches come back in the
/// order in which they were submitted, possibly a few submits later. Only one thread may use it at a time.
class Presenter {
 public:
  virtual ~Presenter() = default;

  /// The name of the back end in use, such as "cpu/avx512".
  [[nodiscard]] virtual std::string backend_name() const = 0;

  /// Starts drawing `batch`. Before the next submit, call `receive` until it returns nothing.
  virtual void submit(Batch batch) = 0;
  /// Returns the oldest finished batch, if there is one.
  [[nodiscard]] virtual std::optional<Batch> receive() = 0;
  /// Makes the following calls of `receive` return every batch that has been submitted.
  virtual void flush() = 0;
};

struct PresenterOptions {
  config::Backend backend = config::Backend::automatic;
  std::string vulkan_device;
  int threads = 1;  ///< How many threads may share the rows of one frame.
  std::vector<TargetStyle> targets;
};

/// Throws kBackendUnavailable. `warnings` must outlive the presenter.
[[nodiscard]] std::unique_ptr<Presenter> make_presenter(const PresenterOptions& options, Warnings& warnings);

}  // namespace stretchd::pipeline::render
