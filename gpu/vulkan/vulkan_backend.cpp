#include "gpu/vulkan/vulkan_backend.hpp"

#include <algorithm>

#include "gpu/core/dxt.hpp"
#include "gpu/core/recent_cache.hpp"
#include "gpu/cpu/image_ops.hpp"
#include "gpu/vulkan/blit_program.hpp"
#include "gpu/vulkan/storage.hpp"

namespace stretchd::gpu::vulkan {
namespace {

/// Enough for every geometry of a job with many outputs.
constexpr std::size_t kCachedBlits = 256;
/// Holds a 4K plane in one strip.
constexpr std::size_t kMaxScratchBytes = 64 << 20;

struct LoadedBlit {
  std::vector<Strip> strips;
  BufferPtr table;
};

VulkanStorage& ours(Storage& storage) { return static_cast<VulkanStorage&>(storage); }

class VulkanBackend : public Backend {
 public:
  VulkanBackend(std::string_view wanted, const ValidationHandler& on_message) : engine_(wanted, on_message) {}

  [[nodiscard]] std::string name() const override { return "vulkan/" + engine_.context.name(); }
  [[nodiscard]] bool on_cpu() const override { return false; }

  std::unique_ptr<Storage> allocate(const StorageDesc& desc) override {
    if (desc.on_device) return std::make_unique<DeviceStorage>(engine_, transfers_, desc);
    const ImageLayout layout(desc.format, desc.size);
    AlignedArray<std::uint8_t> memory(layout.bytes);
    const ImageView image = layout.view(memory.data());
    return std::make_unique<HostStorage>(engine_, transfers_, image, std::move(memory));
  }

  std::unique_ptr<Storage> wrap(const ImageView& image, bool /*on_device*/) override {
    return std::make_unique<HostStorage>(engine_, transfers_, image);
  }

  void copy(Storage& source, Rect source_rect, Storage& dest, Point dest_point) override {
    auto* const from_host = dynamic_cast<HostStorage*>(&source);
    auto* const to_host = dynamic_cast<HostStorage*>(&dest);
    if (from_host != nullptr && to_host != nullptr) {
      return cpu::copy_rect(source.map(0), source_rect, dest.map(0), dest_point);
    }
    if (to_host != nullptr) return to_host->receive(ours(source).on_device(source_rect), source_rect, dest_point);
    const DeviceImage& target = ours(dest).on_device({});
    if (from_host != nullptr && target.samples == 1) {
      return transfers_.upload(source.map(0), source_rect, target, dest_point);
    }
    vulkan::copy(engine_, ours(source).on_device(source_rect), source_rect, target, dest_point);
  }

  void stretch(Storage& source, Storage& dest, const Blit& blit) override {
    const DeviceImage& plain = plain_pixels(ours(source).on_device(blit.readable), blit.readable);
    Blit plain_blit = blit;
    plain_blit.source.format = plain.layout.format;
    const LoadedBlit& loaded = blits_.get(plain_blit, [&] { return load(plain_blit); });
    run(loaded, plain, ours(dest).on_device(blit.painted()));
    ours(dest).changed(blit.painted());
  }

  void fill(Storage& dest, Rect rect, const FillPattern& pattern) override {
    vulkan::fill(engine_, ours(dest).on_device(rect), rect, pattern);
    ours(dest).changed(rect);
  }

  void flatten(Storage& source, Storage& dest, const FillPattern& matte) override {
    const DeviceImage& target = ours(dest).on_device({});
    vulkan::flatten(engine_, ours(source).on_device(Rect::of(target.layout.size)), target, matte);
  }

  void finish() override { engine_.scheduler.finish(); }

 private:
  LoadedBlit load(const Blit& blit) {
    const std::size_t limit = std::min<std::size_t>(kMaxScratchBytes, engine_.context.limits().maxStorageBufferRange);
    BlitProgram program = make_blit_program(blit, limit);
    if (!scratch_ || scratch_->bytes() < program.scratch_bytes) scratch_ = engine_.make_storage(program.scratch_bytes);
    return {std::move(program.strips), transfers_.upload(program.table)};
  }

  void run(const LoadedBlit& blit, const DeviceImage& source, const DeviceImage& dest) {
    const Binding table{blit.table};
    const Binding scratch{scratch_};
    for (const Strip& strip : blit.strips) {
      for (const ResampleStep& step : strip.resamples) {
        const Size invocations{static_cast<int>(step.arguments.outputs), static_cast<int>(step.arguments.lines)};
        const Binding from = step.plane == kScratch ? scratch : source.plane(step.plane);
        engine_.run({step.variant, from, table, scratch, invocations}, step.arguments);
      }
      for (const StoreStep& step : strip.stores) {
        engine_.run({step.variant, scratch, table, dest.plane(step.plane), step.invocations, dest.samples},
                    step.arguments);
      }
    }
  }

  /// The source itself, or a resolved or decoded copy that lasts until the next call.
  const DeviceImage& plain_pixels(const DeviceImage& source, Rect needed) {
    const bool compressed = format_info(source.layout.format).kind == FormatClass::compressed;
    if (!compressed && source.samples == 1) return source;
    const Format format = compressed ? Format::a8r8g8b8 : source.layout.format;
    if (!plain_ || plain_->layout.format != format || plain_->layout.size != source.layout.size) {
      plain_.emplace(engine_, format, source.layout.size);
    }
    if (compressed) {
      decode_on_cpu(source, needed, *plain_);
    } else {
      resolve(engine_, source, *plain_);
    }
    return *plain_;
  }

  void decode_on_cpu(const DeviceImage& source, Rect needed, const DeviceImage& dest) {
    const AlignedArray<std::uint8_t> blocks(source.layout.bytes);
    const AlignedArray<std::uint8_t> pixels(dest.layout.bytes);
    const ImageView compressed = source.layout.view(blocks.data());
    const ImageView decoded = dest.layout.view(pixels.data());
    transfers_.finish_download(transfers_.start_download(source, Rect::of(compressed.size)), compressed, {});
    decode_dxt(compressed, needed, decoded);
    transfers_.upload(decoded, needed, dest, {needed.left, needed.top});
  }

  Engine engine_;
  Transfers transfers_{engine_};
  RecentCache<Blit, LoadedBlit> blits_{kCachedBlits};
  BufferPtr scratch_;
  std::optional<DeviceImage> plain_;
};

}  // namespace

std::shared_ptr<Backend> make_backend(std::string_view wanted, const ValidationHandler& on_message) {
  return std::make_shared<VulkanBackend>(wanted, on_message);
}

}  // namespace stretchd::gpu::vulkan
