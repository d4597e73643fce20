#pragma once

#include <cstdint>
#include <ostream>
#include <random>
#include <span>
#include <string>
#include <vector>

#include "gpu/gpu.hpp"

namespace stretchd::gpu {

std::ostream& operator<<(std::ostream& out, const Size& size);
std::ostream& operator<<(std::ostream& out, const Rect& rect);

}  // namespace stretchd::gpu

namespace stretchd::gpu::test {

using Bytes = std::vector<std::uint8_t>;

class Random {
 public:
  explicit Random(unsigned seed) : engine_(seed) {}
  /// Both ends included.
  int between(int low, int high) { return static_cast<int>(low + engine_() % (std::int64_t{high} - low + 1)); }
  bool one_in(int n) { return between(1, n) == 1; }
  template <class List>
  auto pick(const List& list) {
    return list[between(0, static_cast<int>(std::size(list)) - 1)];
  }
  /// Up to `most`, with tiny sides far more often than chance would have them.
  Size size(Size most);
  /// The whole of `bounds`, or any part.
  Rect rect(Size bounds);
  ColorSpace color_space();
  Bytes bytes(std::size_t count);

 private:
  std::mt19937 engine_;
};

/// A surface's bytes without the gaps between rows, plane after plane.
Bytes read_bytes(Surface& surface, int sample = 0);
void write_bytes(Surface& surface, std::span<const std::uint8_t> bytes, int sample = 0);
std::size_t byte_count(Format format, Size size);

/// For 32-bit formats.
std::vector<Color> read_pixels(Surface& surface, int sample = 0);
void write_pixels(Surface& surface, const std::vector<Color>& pixels, int sample = 0);
/// The largest difference between a byte of one and the same byte of the other.
int color_distance(Color a, Color b);

/// The video and 8-bit RGB formats, whose layouts Picture knows without asking the library.
std::span<const Format> picture_formats();

/// Sample codes by channel: Y, Cb, Cr or R, G, B, then alpha if there is any.
struct Picture {
  struct Channel {
    Size cell;
    Size size;
    std::vector<double> codes;

    double& at(int x, int y) { return codes[y * size.width + x]; }
    [[nodiscard]] double at(int x, int y) const { return codes[y * size.width + x]; }
  };

  Picture(Format picture_format, Size picture_size, ColorSpace space = {});
  explicit Picture(Surface& surface);

  /// Noise, or only the two extreme codes, which drive a filter's overshoot hardest.
  Picture& randomise(Random& random);
  Picture& fill(const std::vector<double>& codes);
  [[nodiscard]] SurfacePtr to_surface(Device& device, SurfaceKind kind = SurfaceKind::offscreen_plain) const;

  Format format;
  Size size;
  ColorSpace color_space;
  int bits;
  bool yuv;
  std::vector<Channel> channels;
};

}  // namespace stretchd::gpu::test
