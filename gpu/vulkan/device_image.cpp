#include "gpu/vulkan/device_image.hpp"

#include "gpu/core/aligned_array.hpp"
#include "gpu/core/sample.hpp"

namespace stretchd::gpu::vulkan {
namespace {

VkDeviceSize address_of(const Corner& corner, int plane) {
  const ImageLayout& layout = corner.layout;
  const Block& block = format_info(layout.format).planes[plane];
  return corner.sample * layout.bytes + layout.offset[plane] +
         corner.point.y / block.cell.height * layout.pitch[plane] + corner.point.x / block.cell.width * block.bytes;
}

/// Writes the `chosen` bytes of the plane's block over `cells` that are `cell_bytes` wide.
void fill_cells(Engine& engine, const DeviceImage& dest, int plane, Rect cells, int cell_bytes, Word chosen,
                const FillPattern& pattern) {
  const Rect bytes{cells.left * cell_bytes, cells.top, cells.right * cell_bytes, cells.bottom};
  const int block_bytes = format_info(dest.layout.format).planes[plane].bytes;
  engine.run({{Shader::fill}, {}, {}, dest.plane(plane), covering_cells(bytes, {4, 1}).size(), dest.samples},
             FillArguments{pattern[plane], words(bytes), word(block_bytes), chosen, dest.pitch_words(plane),
                           dest.sample_pitch_words()});
}

/// A block of packed 4:2:2 holds two pixels, of which a rectangle may cover one.
void fill_packed_422(Engine& engine, const DeviceImage& dest, Rect rect, const FillPattern& pattern) {
  const std::array<Channel, 4>& channels = format_info(dest.layout.format).channels;
  const Word luma = 0b0101U << channels[0].offset;
  fill_cells(engine, dest, 0, rect, channels[0].step, luma, pattern);
  fill_cells(engine, dest, 0, covering_cells(rect, channels[1].cell), channels[1].step, ~luma, pattern);
}

/// One invocation for each word of the channel's plane.
Size plane_words(const DeviceImage& image, const Channel& channel) {
  const PlaneExtent extent = plane_extent(image.layout.format, image.layout.size, channel.plane);
  return {static_cast<int>(round_up(extent.row_bytes, sizeof(Word)) / sizeof(Word)), extent.rows};
}

}  // namespace

DeviceImage::DeviceImage(Engine& engine, Format format, Size size, int sample_count)
    : layout(format, size), samples(sample_count) {
  std::vector<Window> windows;
  layout.bytes = 0;
  for (int i = 0; i < plane_count(format); ++i) {
    const std::size_t plane_bytes = layout.pitch[i] * plane_extent(format, size, i).rows;
    layout.offset[i] = round_up(layout.bytes, engine.context.limits().minStorageBufferOffsetAlignment);
    layout.bytes = layout.offset[i] + plane_bytes;
    windows.push_back({layout.offset[i], plane_bytes * samples});
  }
  buffer = engine.scheduler.make_buffer(MemoryUse::device, layout.bytes * samples, windows);
  engine.context.vk().vkCmdFillBuffer(engine.scheduler.record(Lane::compute, {}, buffer), buffer->handle(), 0,
                                      buffer->bytes(), 0);
}

std::vector<VkBufferCopy> copy_regions(const Corner& source, const Corner& dest, Size size) {
  const Format format = dest.layout.format;
  std::vector<VkBufferCopy> regions;
  for (int i = 0; i < plane_count(format); ++i) {
    const PlaneExtent extent = plane_extent(format, size, i);
    const VkDeviceSize from = address_of(source, i);
    const VkDeviceSize to = address_of(dest, i);
    const std::size_t pitch = dest.layout.pitch[i];
    if (source.layout.pitch[i] == pitch && extent.row_bytes == plane_extent(format, dest.layout.size, i).row_bytes) {
      regions.push_back({from, to, (extent.rows - 1) * pitch + extent.row_bytes});
      continue;
    }
    for (int y = 0; y < extent.rows; ++y) {
      regions.push_back({from + y * source.layout.pitch[i], to + y * pitch, extent.row_bytes});
    }
  }
  return regions;
}

void copy(Engine& engine, const DeviceImage& source, Rect source_rect, const DeviceImage& dest, Point dest_point) {
  const Corner from{source.layout, {source_rect.left, source_rect.top}};
  for (int sample = 0; sample < dest.samples; ++sample) {
    engine.copy(Lane::compute, source.buffer, dest.buffer,
                copy_regions(from, {dest.layout, dest_point, sample}, source_rect.size()));
  }
}

void fill(Engine& engine, const DeviceImage& dest, Rect rect, const FillPattern& pattern) {
  const FormatInfo& info = format_info(dest.layout.format);
  const int planes = plane_count(info.format);
  if (info.kind == FormatClass::yuv && planes == 1) return fill_packed_422(engine, dest, rect, pattern);
  for (int i = 0; i < planes; ++i) {
    fill_cells(engine, dest, i, covering_cells(rect, info.planes[i].cell), info.planes[i].bytes, ~Word{0}, pattern);
  }
}

void flatten(Engine& engine, const DeviceImage& source, const DeviceImage& dest, const FillPattern& matte) {
  const std::array<Channel, 4>& channels = format_info(source.layout.format).channels;
  const Channel& alpha = channels[kAlpha];
  fill(engine, dest, Rect::of(dest.layout.size), matte);
  for (const Channel& channel : std::span(channels).first(3)) {
    if (!channel.present()) continue;
    const int plane = channel.plane;
    engine.run({{Shader::flatten},
                source.plane(plane),
                source.plane(alpha.plane),
                dest.plane(plane),
                plane_words(dest, channel)},
               FlattenArguments{words(source.layout.size), words(channel.cell), arguments_of(channel),
                                arguments_of(alpha), source.pitch_words(plane), source.pitch_words(alpha.plane),
                                static_cast<float>(alpha.unit() * channel.cell.width * channel.cell.height),
                                read_sample(channel, &matte[plane][channel.offset])});
  }
}

void resolve(Engine& engine, const DeviceImage& source, const DeviceImage& dest) {
  for (const Channel& channel : format_info(source.layout.format).channels) {
    if (!channel.present()) continue;
    engine.run({{Shader::resolve}, source.plane(0), {}, dest.plane(0), plane_words(dest, channel)},
               ResolveArguments{words(source.layout.size), arguments_of(channel), source.pitch_words(0),
                                source.sample_pitch_words(), word(source.samples)});
  }
}

}  // namespace stretchd::gpu::vulkan
