// Presents a 4:3 NV12 frame, letterboxed, into a 16:9 RGB back buffer.

#include <cstdio>
#include <cstring>
#include <stretchd/gpu/gpu.hpp>

using namespace stretchd::gpu;

int main() try {
  Device device;
  const SurfacePtr frame = device.create_offscreen_plain_surface({640, 480}, Format::nv12).value();
  const SurfacePtr back_buffer = device.create_render_target({1280, 720}, Format::x8r8g8b8).value();

  // A decoder would write here. This is white: luma 235, no chroma.
  const LockedRect yuv = frame->lock_rect().value();
  for (int y = 0; y < 480; ++y) std::memset(yuv.planes[0].row(y), 235, 640);
  for (int y = 0; y < 240; ++y) std::memset(yuv.planes[1].row(y), 128, 640);
  frame->unlock_rect().check();

  const auto swap_chain = SwapChain::create(device, {.scaling = Scaling::aspect_ratio_stretch}).value();
  const Rect picture = swap_chain->present(frame.get(), back_buffer.get()).value().dest;

  const LockedRect rgb = back_buffer->lock_rect().value();
  const std::uint8_t* row = rgb.bits + 360 * rgb.pitch;
  std::printf("picture %d,%d to %d,%d; bar %d, centre %d\n", picture.left, picture.top, picture.right, picture.bottom,
              row[0], row[4 * 640]);
  back_buffer->unlock_rect().check();
} catch (const std::exception& error) {
  std::fprintf(stderr, "%s\n", error.what());
  return 1;
}
