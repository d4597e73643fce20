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

/// How one output is drawn, for the whole job.
struct TargetStyle {
  gpu::Scaling scaling = gpu::Scaling::letterbox;
  gpu::Filter filter = gpu::Filter::bicubic;
  bool right_to_left = false;
  gpu::Color background = gpu::kBlack;
  bool blur_background = false;
  gpu::ColorSpace color_space;
};

/// One frame of one output. Both frames are in formats of the stage.
struct Draw {
  /// The draws of a batch hold the same pointer, unless some outputs keep HDR and others do not. Its size and format
  /// may change from one batch to the next.
  std::shared_ptr<const AVFrame> source;
  gpu::ColorSpace source_color_space;
  gpu::PresentParameters parameters;
  FramePtr target;           ///< The encoder's frame. Only its pixels are written.
  gpu::Placement placement;  ///< Set by the presenter.
};

/// One source frame's draws, in the order of the outputs.
using Batch = std::vector<Draw>;

/// The pipeline's only way to the stage. Batches come back in the order they went in, perhaps a few submits later.
/// For one thread at a time.
class Presenter {
 public:
  virtual ~Presenter() = default;

  /// Such as "cpu/avx512".
  [[nodiscard]] virtual std::string backend_name() const = 0;

  /// Call `receive` until it gives nothing before the next submit.
  virtual void submit(Batch batch) = 0;
  /// The oldest finished batch.
  [[nodiscard]] virtual std::optional<Batch> receive() = 0;
  /// Has `receive` give every batch that was submitted.
  virtual void flush() = 0;
};

struct PresenterOptions {
  config::Backend backend = config::Backend::automatic;
  std::string vulkan_device;
  int threads = 1;  ///< How many may share one frame's rows.
  std::vector<TargetStyle> targets;
};

/// Throws kBackendUnavailable. `warnings` must outlive the presenter.
[[nodiscard]] std::unique_ptr<Presenter> make_presenter(const PresenterOptions& options, Warnings& warnings);

}  // namespace stretchd::pipeline::render
