#include "tests/gpu/picture.hpp"

#include <algorithm>
#include <cstring>

namespace stretchd::gpu {

std::ostream& operator<<(std::ostream& out, const Size& size) { return out << size.width << 'x' << size.height; }
std::ostream& operator<<(std::ostream& out, const Rect& rect) {
  return out << '[' << rect.left << ',' << rect.top << ' ' << rect.right << ',' << rect.bottom << ']';
}

}  // namespace stretchd::gpu

namespace stretchd::gpu::test {
namespace {

/// `planes` spells what each plane repeats, planes apart by '|': Y, U and V or R, G and B, A, and x for padding.
struct Spelling {
  Format format;
  std::string_view planes;
  Size chroma{1, 1};
  int bits = 8;
  int shift = 0;
};

constexpr Spelling kSpellings[]{
    {Format::i420, "Y|U|V", {2, 2}},
    {Format::yv12, "Y|V|U", {2, 2}},
    {Format::i422, "Y|U|V", {2, 1}},
    {Format::i440, "Y|U|V", {1, 2}},
    {Format::i411, "Y|U|V", {4, 1}},
    {Format::i444, "Y|U|V"},
    {Format::i010, "Y|U|V", {2, 2}, 10},
    {Format::i210, "Y|U|V", {2, 1}, 10},
    {Format::i410, "Y|U|V", {1, 1}, 10},
    {Format::a420, "Y|U|V|A", {2, 2}},
    {Format::a444, "Y|U|V|A"},
    {Format::a410, "Y|U|V|A", {1, 1}, 10},
    {Format::nv12, "Y|UV", {2, 2}},
    {Format::nv21, "Y|VU", {2, 2}},
    {Format::nv16, "Y|UV", {2, 1}},
    {Format::nv24, "Y|UV"},
    {Format::p010, "Y|UV", {2, 2}, 10, 6},
    {Format::p210, "Y|UV", {2, 1}, 10, 6},
    {Format::p410, "Y|UV", {1, 1}, 10, 6},
    {Format::yuy2, "YUYV", {2, 1}},
    {Format::uyvy, "UYVY", {2, 1}},
    {Format::a8r8g8b8, "BGRA"},
    {Format::x8r8g8b8, "BGRx"},
    {Format::a8b8g8r8, "RGBA"},
    {Format::x8b8g8r8, "RGBx"},
    {Format::r8g8b8, "BGR"},
    {Format::b8g8r8, "RGB"},
};

const Spelling& spelling(Format format) { return *std::ranges::find(kSpellings, format, &Spelling::format); }

int channel_of(char letter) {
  const std::size_t at = std::string_view("YUVARGB").find(letter);
  return at == std::string_view::npos ? -1 : static_cast<int>(at % 4);
}

/// Calls visit(channel, x, y, address of the sample) for every sample of a locked surface.
template <class Visit>
void for_each_sample(const Picture& picture, Surface& surface, Visit visit) {
  const LockedRect locked = surface.lock_rect().value();
  const int bytes = picture.bits > 8 ? 2 : 1;
  std::string_view rest = spelling(picture.format).planes;
  for (int plane = 0; !rest.empty(); ++plane) {
    const std::string_view unit = rest.substr(0, rest.find('|'));
    rest.remove_prefix(std::min(rest.size(), unit.size() + 1));
    for (int k = 0; k < std::ssize(unit); ++k) {
      const int c = channel_of(unit[k]);
      if (c < 0) continue;
      const auto repeats = static_cast<int>(std::ranges::count(unit, unit[k]));
      const auto earlier = static_cast<int>(std::count(unit.begin(), unit.begin() + k, unit[k]));
      for (int y = 0; y < picture.channels[c].size.height; ++y) {
        for (int x = earlier; x < picture.channels[c].size.width; x += repeats) {
          visit(c, x, y, locked.planes[plane].row(y) + (x / repeats * unit.size() + k) * bytes);
        }
      }
    }
  }
  surface.unlock_rect().check();
}

template <class Visit>
void for_each_row(Surface& surface, int sample, Visit visit) {
  const LockedRect locked = surface.lock_rect(std::nullopt, sample).value();
  std::size_t done = 0;
  for (int plane = 0; plane < plane_count(surface.desc().format); ++plane) {
    const PlaneExtent extent = plane_extent(surface.desc().format, surface.desc().size, plane);
    for (int y = 0; y < extent.rows; ++y, done += extent.row_bytes)
      visit(locked.planes[plane].row(y), done, extent.row_bytes);
  }
  surface.unlock_rect().check();
}

}  // namespace

Size Random::size(Size most) {
  const auto side = [&](int limit) { return between(1, one_in(6) ? std::min(limit, 4) : limit); };
  return {side(most.width), side(most.height)};
}

Rect Random::rect(Size bounds) {
  if (one_in(2)) return Rect::of(bounds);
  const Size part = size(bounds);
  const Point at{between(0, bounds.width - part.width), between(0, bounds.height - part.height)};
  return {at.x, at.y, at.x + part.width, at.y + part.height};
}

ColorSpace Random::color_space() {
  return {static_cast<Matrix>(between(0, 4)), static_cast<Range>(between(0, 1)),
          static_cast<ChromaSiting>(between(0, 5))};
}

Bytes Random::bytes(std::size_t count) {
  Bytes bytes(count);
  for (std::uint8_t& byte : bytes) byte = static_cast<std::uint8_t>(engine_());
  return bytes;
}

std::size_t byte_count(Format format, Size size) {
  std::size_t count = 0;
  for (int plane = 0; plane < plane_count(format); ++plane) {
    count += plane_extent(format, size, plane).row_bytes * plane_extent(format, size, plane).rows;
  }
  return count;
}

Bytes read_bytes(Surface& surface, int sample) {
  Bytes bytes(byte_count(surface.desc().format, surface.desc().size));
  for_each_row(surface, sample,
               [&](std::uint8_t* row, std::size_t at, std::size_t size) { std::memcpy(&bytes[at], row, size); });
  return bytes;
}

void write_bytes(Surface& surface, std::span<const std::uint8_t> bytes, int sample) {
  if (bytes.size() != byte_count(surface.desc().format, surface.desc().size)) throw std::length_error("write_bytes");
  for_each_row(surface, sample,
               [&](std::uint8_t* row, std::size_t at, std::size_t size) { std::memcpy(row, &bytes[at], size); });
}

std::vector<Color> read_pixels(Surface& surface, int sample) {
  const Bytes bytes = read_bytes(surface, sample);
  std::vector<Color> pixels(bytes.size() / 4);
  std::memcpy(pixels.data(), bytes.data(), pixels.size() * 4);
  return pixels;
}

void write_pixels(Surface& surface, const std::vector<Color>& pixels, int sample) {
  write_bytes(surface, {reinterpret_cast<const std::uint8_t*>(pixels.data()), pixels.size() * 4}, sample);
}

int color_distance(Color a, Color b) {
  int most = 0;
  for (int shift = 0; shift < 32; shift += 8) {
    most = std::max(most, std::abs(static_cast<int>(a >> shift & 255) - static_cast<int>(b >> shift & 255)));
  }
  return most;
}

std::span<const Format> picture_formats() {
  static const std::vector<Format> formats = [] {
    std::vector<Format> all;
    for (const Spelling& entry : kSpellings) all.push_back(entry.format);
    return all;
  }();
  return formats;
}

Picture::Picture(Format picture_format, Size picture_size, ColorSpace space)
    : format(picture_format),
      size(picture_size),
      color_space(space),
      bits(spelling(format).bits),
      yuv(spelling(format).planes.find('Y') != std::string_view::npos) {
  const bool alpha = spelling(format).planes.find('A') != std::string_view::npos;
  for (int c = 0; c < (alpha ? 4 : 3); ++c) {
    const Size cell = c == 1 || c == 2 ? spelling(format).chroma : Size{1, 1};
    const Size samples{(size.width - 1) / cell.width + 1, (size.height - 1) / cell.height + 1};
    channels.push_back({cell, samples, std::vector<double>(samples.width * samples.height)});
  }
}

Picture::Picture(Surface& surface) : Picture(surface.desc().format, surface.desc().size, surface.desc().color_space) {
  const int shift = spelling(format).shift;
  for_each_sample(*this, surface, [&](int c, int x, int y, const std::uint8_t* at) {
    channels[c].at(x, y) = bits > 8 ? (at[0] | at[1] << 8) / static_cast<double>(1 << shift) : at[0];
  });
}

Picture& Picture::randomise(Random& random) {
  const int highest = (1 << bits) - 1;
  const bool extremes = random.one_in(3);
  for (Channel& channel : channels) {
    for (double& code : channel.codes) code = extremes ? highest * random.between(0, 1) : random.between(0, highest);
  }
  return *this;
}

Picture& Picture::fill(const std::vector<double>& codes) {
  for (std::size_t c = 0; c < codes.size(); ++c) std::ranges::fill(channels[c].codes, codes[c]);
  return *this;
}

SurfacePtr Picture::to_surface(Device& device, SurfaceKind kind) const {
  SurfacePtr surface =
      device.create_surface({.kind = kind, .format = format, .size = size, .color_space = color_space}).value();
  const int shift = spelling(format).shift;
  for_each_sample(*this, *surface, [&](int c, int x, int y, std::uint8_t* at) {
    const int word = static_cast<int>(channels[c].at(x, y)) << shift;
    std::memcpy(at, &word, bits > 8 ? 2 : 1);
  });
  return surface;
}

}  // namespace stretchd::gpu::test
