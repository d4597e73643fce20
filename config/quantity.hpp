#pragma once

#include <optional>
#include <string_view>

#include "gpu/core/color.hpp"
#include "gpu/core/geometry.hpp"

/// Parsers for numbers with units. Each ignores letter case and surrounding spaces, is independent of the locale, and
/// returns nullopt unless it understands the whole text. Results are finite.
namespace stretchd::config {

/// "1280", "+1280.0", "1e3"
[[nodiscard]] std::optional<double> parse_number(std::string_view text);

/// "90", "90s", "500ms", "1.5m", "2h", "7d", "1:30", "0:01:30.5"
[[nodiscard]] std::optional<double> parse_seconds(std::string_view text);

/// "128000", "128k", "2.5M", "2 Mbps", "2Mbit/s"; in powers of 1000.
[[nodiscard]] std::optional<double> parse_bits_per_second(std::string_view text);

/// "4096", "512K", "8GiB" in powers of 1024; "8GB" in powers of 1000.
[[nodiscard]] std::optional<double> parse_bytes(std::string_view text);

/// "16:9", "16/9", "16x9", "2.39:1", "1.85". Reduced, from 1/10000 to 10000, each term below 2^31.
[[nodiscard]] std::optional<gpu::Ratio> parse_ratio(std::string_view text);

/// Like `parse_ratio`, but 23.976, 29.97, 59.94 and the like become the exact NTSC rates, such as 30000/1001.
[[nodiscard]] std::optional<gpu::Ratio> parse_frame_rate(std::string_view text);

/// "#rrggbb" or "#rgb", with or without the `#`; "black"; "white".
[[nodiscard]] std::optional<gpu::Color> parse_color(std::string_view text);

}  // namespace stretchd::config
