#pragma once

#include <vector>

#include "gpu/core/fill_pattern.hpp"
#include "gpu/core/image_layout.hpp"
#include "gpu/vulkan/engine.hpp"

namespace stretchd::gpu::vulkan {

/// A picture in device memory: one buffer, with ImageLayout's pitches and a descriptor for each plane. Only formats
/// of one plane have several samples, which follow each other `layout.bytes` apart.
struct DeviceImage {
  /// Its bytes are zero.
  DeviceImage(Engine& engine, Format format, Size size, int sample_count = 1);

  [[nodiscard]] Binding plane(int index) const { return {buffer, index}; }
  [[nodiscard]] Word pitch_words(int index) const { return word(layout.pitch[index] / sizeof(Word)); }
  [[nodiscard]] Word sample_pitch_words() const { return word(layout.bytes / sizeof(Word)); }

  ImageLayout layout;
  int samples;
  BufferPtr buffer;
};

/// A place in a buffer of pixels.
struct Corner {
  const ImageLayout& layout;
  Point point;
  int sample = 0;
};

/// The bytes of `size` pixels on block boundaries: a region for each plane where the rows are whole and equally far
/// apart on both sides, and else one for each row.
[[nodiscard]] std::vector<VkBufferCopy> copy_regions(const Corner& source, const Corner& dest, Size size);

// These do what Backend's functions of the same names do.
void copy(Engine& engine, const DeviceImage& source, Rect source_rect, const DeviceImage& dest, Point dest_point);
void fill(Engine& engine, const DeviceImage& dest, Rect rect, const FillPattern& pattern);
void flatten(Engine& engine, const DeviceImage& source, const DeviceImage& dest, const FillPattern& matte);
/// Averages the samples of `source` into `dest`, which has the same format and size.
void resolve(Engine& engine, const DeviceImage& source, const DeviceImage& dest);

}  // namespace stretchd::gpu::vulkan
