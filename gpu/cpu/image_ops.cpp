#include "gpu/cpu/image_ops.hpp"

#include <algorithm>
#include <cstring>
#include <vector>

#include "gpu/core/sample.hpp"

namespace stretchd::gpu::cpu {
namespace {

void fill_plane(const Plane& plane, Rect blocks, std::span<const std::uint8_t> block) {
  const std::size_t row_bytes = blocks.width() * block.size();
  const auto row = [&](int y) { return plane.row(y) + blocks.left * block.size(); };
  if (std::ranges::count(block, block[0]) == std::ssize(block)) {
    for (int y = blocks.top; y < blocks.bottom; ++y) std::memset(row(y), block[0], row_bytes);
    return;
  }
  std::uint8_t* first = row(blocks.top);
  std::ranges::copy(block, first);
  for (std::size_t done = block.size(); done < row_bytes; done *= 2) {
    std::memcpy(first + done, first, std::min(done, row_bytes - done));
  }
  for (int y = blocks.top + 1; y < blocks.bottom; ++y) std::memcpy(row(y), first, row_bytes);
}

/// A block of packed 4:2:2 holds two pixels, of which a rectangle may cover one.
void fill_packed_422(const ImageView& dest, Rect rect, const FillPattern& pattern) {
  for (const Channel& channel : std::span(format_info(dest.format).channels).first(3)) {
    const Rect cells = covering_cells(rect, channel.cell);
    for (int y = cells.top; y < cells.bottom; ++y) {
      for (int x = cells.left; x < cells.right; ++x) *sample_address(dest, channel, x, y) = pattern[0][channel.offset];
    }
  }
}

/// The mean opacity, from 0 to 1, of each cell in row `y` of cells.
void read_coverage(const ImageView& image, Size cell, int y, std::span<float> coverage, std::vector<float>& row) {
  const Channel& alpha = format_info(image.format).channels[kAlpha];
  const auto whole = static_cast<float>(alpha.unit() * cell.width * cell.height);
  std::ranges::fill(coverage, 0.0F);
  for (int dy = 0; dy < cell.height; ++dy) {
    const int pixel_y = std::min(y * cell.height + dy, image.size.height - 1);
    read_samples(alpha, sample_address(image, alpha, 0, pixel_y), image.size.width, row.data());
    for (int dx = 0; dx < cell.width; ++dx) {
      for (int x = 0; x < std::ssize(coverage); ++x)
        coverage[x] += row[std::min(x * cell.width + dx, image.size.width - 1)];
    }
  }
  for (float& value : coverage) value /= whole;
}

}  // namespace

void copy_rect(const ImageView& source, Rect rect, const ImageView& dest, Point at) {
  for (int i = 0; i < plane_count(source.format); ++i) {
    const Block& block = format_info(source.format).planes[i];
    const Rect blocks = covering_cells(rect, block.cell);
    for (int y = 0; y < blocks.height(); ++y) {
      std::memcpy(dest.planes[i].row(at.y / block.cell.height + y) + at.x / block.cell.width * block.bytes,
                  source.planes[i].row(blocks.top + y) + blocks.left * block.bytes, blocks.width() * block.bytes);
    }
  }
}

void fill_rect(const ImageView& dest, Rect rect, const FillPattern& pattern) {
  const FormatInfo& info = format_info(dest.format);
  const bool packed_422 = info.kind == FormatClass::yuv && plane_count(dest.format) == 1;
  if (packed_422 && (rect.left % 2 != 0 || rect.right % 2 != 0)) return fill_packed_422(dest, rect, pattern);
  for (int i = 0; i < plane_count(dest.format); ++i) {
    const Block& block = info.planes[i];
    fill_plane(dest.planes[i], covering_cells(rect, block.cell), std::span(pattern[i]).first(block.bytes));
  }
}

void average_samples(std::span<const ImageView> samples, const ImageView& dest) {
  std::vector<float> row(dest.size.width);
  std::vector<float> sum(dest.size.width);
  for (const Channel& channel : format_info(dest.format).channels) {
    for (int y = 0; channel.present() && y < dest.size.height; ++y) {
      std::ranges::fill(sum, 0.0F);
      for (const ImageView& sample : samples) {
        read_samples(channel, sample_address(sample, channel, 0, y), dest.size.width, row.data());
        for (std::size_t x = 0; x < sum.size(); ++x) sum[x] += row[x];
      }
      for (float& value : sum) value /= static_cast<float>(samples.size());
      write_samples(channel, sample_address(dest, channel, 0, y), channel.step, sum);
    }
  }
}

void flatten_image(const ImageView& source, const ImageView& dest, const FillPattern& matte) {
  const FormatInfo& info = format_info(source.format);
  std::vector<float> row(source.size.width);
  fill_rect(dest, Rect::of(dest.size), matte);
  for (const Channel& channel : std::span(info.channels).first(3)) {
    if (!channel.present()) continue;
    const float behind = read_sample(channel, &matte[channel.plane][channel.offset]);
    const Size cells = covering_cells(Rect::of(source.size), channel.cell).size();
    std::vector<float> coverage(cells.width);
    std::vector<float> values(cells.width);
    for (int y = 0; y < cells.height; ++y) {
      read_coverage(source, channel.cell, y, coverage, row);
      read_samples(channel, sample_address(source, channel, 0, y), cells.width, values.data());
      for (int x = 0; x < cells.width; ++x) values[x] = behind + (values[x] - behind) * coverage[x];
      write_samples(channel, sample_address(dest, channel, 0, y), channel.step, values);
    }
  }
}

}  // namespace stretchd::gpu::cpu
