#include "config/quantity.hpp"

#include <charconv>
#include <cmath>
#include <cstdint>
#include <numeric>
#include <span>
#include <string>

#include "config/spelling.hpp"

namespace stretchd::config {
namespace {

constexpr auto kNone = std::string_view::npos;
constexpr double kMaxRatio = 10000;
constexpr double kMaxTerm = 2147483647;

struct Unit {
  std::string_view suffix;
  double factor;
};

std::optional<double> parse_with_unit(std::string_view text, std::span<const Unit> units) {
  const std::string lower = lower_case(trimmed(text));
  for (const Unit& unit : units) {
    if (!lower.ends_with(unit.suffix)) continue;
    const auto number = parse_number(std::string_view(lower).substr(0, lower.size() - unit.suffix.size()));
    if (number && std::isfinite(*number * unit.factor)) return *number * unit.factor;
  }
  return parse_number(lower);
}

std::optional<double> parse_clock_time(std::string_view text) {
  double total = 0;
  for (int part = 0; part < 3; ++part) {
    const std::size_t colon = text.find(':');
    const std::string_view digits = text.substr(0, colon);
    const auto number = parse_number(digits);
    if (!number || digits.find_first_not_of(colon == kNone ? "0123456789." : "0123456789") != kNone) break;
    if (*number >= (part == 0 ? 1e9 : 60)) break;
    total = total * 60 + *number;
    if (colon == kNone) return total;
    text.remove_prefix(colon + 1);
  }
  return std::nullopt;
}

/// The first continued-fraction convergent within a billionth of `value`, so that 1.7777777778 is 16/9.
gpu::Ratio nearest_fraction(double value) {
  gpu::Ratio before{0, 1};
  gpu::Ratio last{1, 0};
  for (double rest = value;;) {
    const double whole = std::floor(rest);
    const auto term = static_cast<std::int64_t>(whole);
    const gpu::Ratio next{term * last.num + before.num, term * last.den + before.den};
    if (std::abs(static_cast<double>(next.num) / static_cast<double>(next.den) - value) <= value * 1e-9) return next;
    before = last;
    last = next;
    rest = 1 / (rest - whole);
  }
}

bool is_whole_term(double number) { return number == std::floor(number) && number <= kMaxTerm; }

}  // namespace

std::optional<double> parse_number(std::string_view text) {
  text = trimmed(text);
  if (text.starts_with('+') && !text.starts_with("+-")) text.remove_prefix(1);
  double number = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), number);
  if (error != std::errc() || end != text.data() + text.size() || !std::isfinite(number)) return std::nullopt;
  return number;
}

std::optional<double> parse_seconds(std::string_view text) {
  static constexpr Unit kUnits[] = {{"ms", 1e-3}, {"s", 1}, {"m", 60}, {"min", 60}, {"h", 3600}, {"d", 86400}};
  return text.find(':') == kNone ? parse_with_unit(text, kUnits) : parse_clock_time(trimmed(text));
}

std::optional<double> parse_bits_per_second(std::string_view text) {
  static constexpr Unit kUnits[] = {{"k", 1e3}, {"m", 1e6}, {"g", 1e9}};
  // Bytes or bits? Ambiguous.
  if (trimmed(text).ends_with("B/s") || trimmed(text).ends_with("Bps")) return std::nullopt;
  std::string lower = lower_case(trimmed(text));
  for (const std::string_view suffix : {"bit/s", "b/s", "bps", "bit"}) {
    if (lower.ends_with(suffix)) lower.erase(lower.size() - suffix.size());
  }
  return parse_with_unit(lower, kUnits);
}

std::optional<double> parse_bytes(std::string_view text) {
  static constexpr Unit kUnits[] = {{"b", 1},        {"k", 0x1p10},   {"kib", 0x1p10}, {"kb", 1e3},     {"m", 0x1p20},
                                    {"mib", 0x1p20}, {"mb", 1e6},     {"g", 0x1p30},   {"gib", 0x1p30}, {"gb", 1e9},
                                    {"t", 0x1p40},   {"tib", 0x1p40}, {"tb", 1e12}};
  return parse_with_unit(text, kUnits);
}

std::optional<gpu::Ratio> parse_ratio(std::string_view text) {
  const std::size_t mark = text.find_first_of(":/xX");
  const auto num = parse_number(text.substr(0, mark));
  const auto den = mark == kNone ? 1.0 : parse_number(text.substr(mark + 1));
  if (!num || !den || *num <= 0 || *den <= 0) return std::nullopt;
  const double value = *num / *den;
  if (value > kMaxRatio || value < 1 / kMaxRatio) return std::nullopt;
  if (!is_whole_term(*num) || !is_whole_term(*den)) return nearest_fraction(value);
  const gpu::Ratio whole{static_cast<std::int64_t>(*num), static_cast<std::int64_t>(*den)};
  const std::int64_t divisor = std::gcd(whole.num, whole.den);
  return gpu::Ratio{whole.num / divisor, whole.den / divisor};
}

std::optional<gpu::Ratio> parse_frame_rate(std::string_view text) {
  static constexpr Unit kUnits[] = {{"fps", 1}};
  const auto number = parse_with_unit(text, kUnits);
  if (!number) return parse_ratio(text);
  for (const std::int64_t nominal : {15, 24, 30, 48, 60, 120, 240}) {
    if (std::abs(*number - static_cast<double>(nominal) / 1.001) < 0.005) return gpu::Ratio{nominal * 1000, 1001};
  }
  if (*number > kMaxRatio || *number < 1 / kMaxRatio) return std::nullopt;
  return nearest_fraction(*number);
}

std::optional<gpu::Color> parse_color(std::string_view text) {
  std::string digits = lower_case(trimmed(text));
  if (digits == "black") return gpu::kBlack;
  if (digits == "white") return gpu::kBlack | 0xffffffU;
  if (digits.starts_with('#')) digits.erase(0, 1);
  if (digits.size() == 3) digits = {digits[0], digits[0], digits[1], digits[1], digits[2], digits[2]};
  if (digits.size() != 6 || digits.find_first_not_of("0123456789abcdef") != kNone) return std::nullopt;
  return gpu::kBlack | static_cast<gpu::Color>(std::stoul(digits, nullptr, 16));
}

}  // namespace stretchd::config
