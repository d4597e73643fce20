#include "gpu/vulkan/storage.hpp"

#include <algorithm>

namespace stretchd::gpu::vulkan {
namespace {

/// The least rectangle on block boundaries that holds `rect`.
Rect whole_blocks(const ImageView& image, Rect rect) {
  for (const Block& block : format_info(image.format).planes) {
    const auto [width, height] = block.cell;
    const Rect cells = covering_cells(rect, block.cell);
    rect = {cells.left * width, cells.top * height, std::min(cells.right * width, image.size.width),
            std::min(cells.bottom * height, image.size.height)};
  }
  return rect;
}

}  // namespace

ImageView DeviceStorage::map(int sample) {
  const ImageLayout layout(image_.layout.format, image_.layout.size);
  locked_ = AlignedArray<std::uint8_t>(layout.bytes);
  locked_sample_ = sample;
  const ImageView view = layout.view(locked_.data());
  transfers_.finish_download(transfers_.start_download(image_, Rect::of(view.size), sample), view, {});
  return view;
}

void DeviceStorage::unmap() {
  const AlignedArray<std::uint8_t> pixels = std::exchange(locked_, {});
  const ImageView view = ImageLayout(image_.layout.format, image_.layout.size).view(pixels.data());
  transfers_.upload(view, Rect::of(view.size), image_, {}, locked_sample_);
}

ImageView HostStorage::map(int /*sample*/) {
  wait();
  return image_;
}

// A download that failed stays, so that no later call passes off stale pixels as its result.
void HostStorage::wait() {
  if (download_) transfers_.finish_download(*download_, image_, download_point_);
  download_.reset();
}

const DeviceImage& HostStorage::on_device(Rect rect) {
  if (!mirror_) mirror_.emplace(engine_, image_.format, image_.size);
  const Rect blocks = whole_blocks(image_, rect);
  transfers_.upload(map(0), blocks, *mirror_, {blocks.left, blocks.top});
  return *mirror_;
}

void HostStorage::changed(Rect rect) {
  const Rect blocks = whole_blocks(image_, rect);
  receive(mirror_.value(), blocks, {blocks.left, blocks.top});
  wait();
}

void HostStorage::receive(const DeviceImage& source, Rect source_rect, Point at) {
  wait();
  download_ = transfers_.start_download(source, source_rect);
  download_point_ = at;
}

}  // namespace stretchd::gpu::vulkan
