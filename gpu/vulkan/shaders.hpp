#pragma once

#include <compare>
#include <map>

#include "gpu/vulkan/scheduler.hpp"
#include "gpu/vulkan/shader_arguments.hpp"

namespace stretchd::gpu::vulkan {

enum class Shader : std::uint8_t { resample, store, fill, resolve, flatten };

/// A shader and the specialisation constants that it is compiled with. The last four are store.comp's.
struct Variant {
  Shader shader = Shader::fill;
  bool any_number = true;
  int inputs = 0;
  int outputs = 0;
  int step = 0;
  bool fixed_point = false;
  // NOLINTNEXTLINE(modernize-use-nullptr): clang-tidy 14 takes the comparison's hidden 0 for a pointer.
  friend auto operator<=>(const Variant&, const Variant&) = default;
};

struct Binding {
  BufferPtr buffer;  ///< Null if the shader has no such set.
  int window = 0;
};

struct Dispatch {
  Variant variant;
  Binding source;  ///< Set 0.
  Binding table;   ///< Set 1.
  Binding dest;    ///< Set 2, the only one that is written.
  Size invocations;
  int layers = 1;
};

/// Runs the embedded shaders in the compute lane. A variant's pipeline is made on first use, and kept.
class Shaders {
 public:
  /// Must outlive the work that it records.
  explicit Shaders(const Context& context);

  template <class Arguments>
  void run(Scheduler& scheduler, const Dispatch& dispatch, const Arguments& arguments) {
    static_assert(sizeof arguments <= kArgumentBytes);
    record(scheduler, dispatch, std::as_bytes(std::span(&arguments, 1)));
  }

 private:
  /// Every device has this much room for push constants.
  static constexpr std::uint32_t kArgumentBytes = 128;

  void record(Scheduler& scheduler, const Dispatch& dispatch, std::span<const std::byte> arguments);
  [[nodiscard]] Owned<VkPipeline> compile(const Variant& variant) const;

  const Context& context_;
  Size group_;
  Owned<VkPipelineLayout> layout_;
  std::map<Variant, Owned<VkPipeline>> pipelines_;
};

}  // namespace stretchd::gpu::vulkan
