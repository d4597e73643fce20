#include "gpu/cpu/cpu_backend.hpp"

#include <algorithm>
#include <vector>

#include "gpu/core/dxt.hpp"
#include "gpu/core/image_layout.hpp"
#include "gpu/core/recent_cache.hpp"
#include "gpu/cpu/compiled_blit.hpp"
#include "gpu/cpu/image_ops.hpp"

namespace stretchd::gpu {
namespace {

/// Enough for every geometry of a job with many outputs.
constexpr std::size_t kCachedBlits = 256;
constexpr int kMaxThreads = 256;

class HostStorage : public Storage {
 public:
  explicit HostStorage(const ImageView& image) : samples{image} {}
  HostStorage(Format format, Size size, int sample_count) {
    const ImageLayout layout(format, size);
    memory_ = AlignedArray<std::uint8_t>(layout.bytes * sample_count);
    for (int s = 0; s < sample_count; ++s) samples.push_back(layout.view(memory_.data() + s * layout.bytes));
  }

  ImageView map(int sample) override { return samples[sample]; }

  std::vector<ImageView> samples;

 private:
  AlignedArray<std::uint8_t> memory_;
};

const std::vector<ImageView>& samples_of(Storage& storage) { return static_cast<HostStorage&>(storage).samples; }

class CpuBackend : public Backend {
 public:
  CpuBackend(Isa isa, int threads) : kernels_(cpu::kernels_for(isa)), team_(std::clamp(threads, 1, kMaxThreads)) {}

  [[nodiscard]] std::string name() const override { return "cpu/" + std::string(isa_name(kernels_.isa)); }
  [[nodiscard]] bool on_cpu() const override { return true; }

  std::unique_ptr<Storage> allocate(const StorageDesc& desc) override {
    return std::make_unique<HostStorage>(desc.format, desc.size, desc.samples);
  }

  std::unique_ptr<Storage> wrap(const ImageView& image, bool /*on_device*/) override {
    return std::make_unique<HostStorage>(image);
  }

  void copy(Storage& source, Rect source_rect, Storage& dest, Point dest_point) override {
    for (const ImageView& sample : samples_of(dest)) cpu::copy_rect(source.map(0), source_rect, sample, dest_point);
  }

  void stretch(Storage& source, Storage& dest, const Blit& blit) override {
    const ImageView plain = plain_pixels(source, blit.readable);
    Blit plain_blit = blit;
    plain_blit.source.format = plain.format;
    const cpu::CompiledBlit& compiled = blits_.get(plain_blit, [&] { return cpu::CompiledBlit(plain_blit, kernels_); });
    const std::vector<ImageView>& samples = samples_of(dest);
    compiled.run(plain, samples[0], team_);
    const Rect rect = blit.painted();
    for (const ImageView& sample : std::span(samples).subspan(1))
      cpu::copy_rect(samples[0], rect, sample, {rect.left, rect.top});
  }

  void fill(Storage& dest, Rect rect, const FillPattern& pattern) override {
    for (const ImageView& sample : samples_of(dest)) cpu::fill_rect(sample, rect, pattern);
  }

  void flatten(Storage& source, Storage& dest, const FillPattern& matte) override {
    cpu::flatten_image(source.map(0), dest.map(0), matte);
  }

 private:
  /// The source itself, or a resolved or decoded copy that lasts until the next call.
  ImageView plain_pixels(Storage& source, Rect needed) {
    const std::vector<ImageView>& samples = samples_of(source);
    const ImageView& first = samples[0];
    const bool compressed = format_info(first.format).kind == FormatClass::compressed;
    if (!compressed && samples.size() == 1) return first;
    const ImageLayout layout(compressed ? Format::a8r8g8b8 : first.format, first.size);
    plain_.reset();
    const ImageView plain = layout.view(plain_.take<std::uint8_t>(layout.bytes));
    if (compressed) {
      decode_dxt(first, needed, plain);
    } else {
      cpu::average_samples(samples, plain);
    }
    return plain;
  }

  const cpu::Kernels& kernels_;
  cpu::ThreadTeam team_;
  RecentCache<Blit, cpu::CompiledBlit> blits_{kCachedBlits};
  cpu::Scratch plain_;
};

}  // namespace

std::shared_ptr<Backend> make_cpu_backend(Isa isa, int threads) { return std::make_shared<CpuBackend>(isa, threads); }

}  // namespace stretchd::gpu
