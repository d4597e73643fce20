#include "pipeline/encode/subtitle_position.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <vector>

#include "config/quantity.hpp"
#include "config/spelling.hpp"
#include "pipeline/encode/ass_event.hpp"

namespace stretchd::pipeline::encode {
namespace {

constexpr auto kNone = std::string_view::npos;

using Words = std::vector<std::string>;

Words split(std::string_view text, char separator) {
  Words words;
  for (std::size_t end = 0; end != kNone; text.remove_prefix(end + 1)) {
    end = text.find(separator);
    words.emplace_back(text.substr(0, end));
  }
  return words;
}

std::optional<double> number_in(std::string_view text) { return config::parse_number(config::trimmed(text)); }

std::string number_text(double value) { return fmt::format("{}", std::round(value * 100) / 100 + 0.0); }

/// The value of a header line such as "PlayResX: 1920", if its key is `key`, given in lower case.
std::optional<std::string_view> value_for(std::string_view line, std::string_view key) {
  const std::size_t colon = line.find(':');
  if (colon == kNone || config::lower_case(config::trimmed(line.substr(0, colon))) != key) return std::nullopt;
  return line.substr(colon + 1);
}

/// The canvas that renderers use, which has defaults for a missing width or height.
std::pair<double, double> canvas_of(const Words& lines) {
  double width = 0;
  double height = 0;
  for (const std::string& line : lines) {
    width = number_in(value_for(line, "playresx").value_or("")).value_or(width);
    height = number_in(value_for(line, "playresy").value_or("")).value_or(height);
  }
  if (width < 1 && height < 1) return {384, 288};
  if (height < 1) return {width, width == 1280 ? 1024 : width * 3 / 4};
  return {width >= 1 ? width : height == 1024 ? 1280 : height * 4 / 3, height};
}

}  // namespace

AssReframer::AssReframer(std::string_view header, const plan::Reframing& reframing) {
  const Words lines = split(header.substr(0, header.find('\0')), '\n');
  const auto [source_width, source_height] = canvas_of(lines);
  const double width = source_width / (reframing.map_x(1) - reframing.map_x(0));
  const double height = source_height / (reframing.map_y(1) - reframing.map_y(0));
  left_ = reframing.map_x(0) * width;
  top_ = reframing.map_y(0) * height;
  right_ = width - source_width - left_;
  bottom_ = height - source_height - top_;
  std::string_view format;
  for (const std::string& line : lines) {
    const auto has_key = [&](std::string_view key) { return value_for(line, key).has_value(); };
    if (has_key("playresx") || has_key("playresy") || has_key("layoutresx") || has_key("layoutresy")) continue;
    format = value_for(line, "format").value_or(format);
    header_ += has_key("style") ? move_style(line, format) : line;
    if (&line != &lines.back()) header_ += '\n';
    if (config::lower_case(line).find("[script info]") != kNone) {
      header_ += fmt::format("PlayResX: {:.0f}\nPlayResY: {:.0f}\n", std::max(width, 1.0), std::max(height, 1.0));
    }
  }
}

std::string AssReframer::move_style(std::string_view line, std::string_view format) const {
  Words values = split(line, ',');
  const Words names = split(format, ',');
  for (std::size_t i = 1; i < std::min(names.size(), values.size()); ++i) {
    const std::string name = config::lower_case(config::trimmed(names[i]));
    if (name == "marginl") values[i] = move_margin(values[i], Margin::left);
    if (name == "marginr") values[i] = move_margin(values[i], Margin::right);
    if (name == "marginv") values[i] = move_margin(values[i], Margin::vertical);
  }
  return fmt::format("{}", fmt::join(values, ","));
}

/// Text without a position is laid out from the edges, so it keeps its distance from those of the visible picture. One
/// value serves both the top and the bottom.
std::string AssReframer::move_margin(std::string_view value, Margin margin) const {
  const double bar = margin == Margin::left ? left_ : margin == Margin::right ? right_ : std::min(top_, bottom_);
  return fmt::format("{:.0f}", number_in(value).value_or(0) + std::max(bar, 0.0));
}

/// Shifts the first `count` of the comma-separated `arguments`, which are x and y in turn.
std::string AssReframer::move_points(std::string_view arguments, int count) const {
  Words values = split(arguments, ',');
  for (int i = 0; i < std::min<int>(count, std::ssize(values)); ++i) {
    if (const auto value = number_in(values[i])) values[i] = number_text(*value + (i % 2 == 0 ? left_ : top_));
  }
  return fmt::format("{}", fmt::join(values, ","));
}

/// A clip is a rectangle, or a drawing whose coordinates may be scaled by a power of two.
std::string AssReframer::move_clip(std::string_view arguments) const {
  Words parts = split(arguments, ',');
  if (parts.size() > 2) return move_points(arguments, 4);
  const double scale = parts.size() == 2 ? std::exp2(std::clamp(number_in(parts[0]).value_or(1), 1.0, 16.0) - 1) : 1;
  Words drawing = split(parts.back(), ' ');
  bool is_x = true;
  for (std::string& word : drawing) {
    const std::optional<double> value = number_in(word);
    if (value) word = number_text(*value + scale * (std::exchange(is_x, !is_x) ? left_ : top_));
  }
  parts.back() = fmt::format("{}", fmt::join(drawing, " "));
  return fmt::format("{}", fmt::join(parts, ","));
}

std::string AssReframer::move_event(std::string_view event) const {
  constexpr std::size_t kFirstMarginField = 4;
  std::string_view text = ass_text(event);
  Words fields = split(event.substr(0, event.size() - text.size()), ',');
  for (const Margin margin : {Margin::left, Margin::right, Margin::vertical}) {
    const std::size_t field = kFirstMarginField + static_cast<std::size_t>(margin);
    // A margin of zero means that of the style.
    if (field < fields.size() && number_in(fields[field]).value_or(0) != 0) {
      fields[field] = move_margin(fields[field], margin);
    }
  }
  std::string result = fmt::format("{}", fmt::join(fields, ","));
  for (std::size_t open = text.find('('); open != kNone; open = text.find('(')) {
    const std::string_view before = text.substr(0, open);
    const std::string_view tag =
        before.find('\\') != kNone ? config::trimmed(before.substr(before.rfind('\\') + 1)) : "";
    result += text.substr(0, open + 1);
    text.remove_prefix(open + 1);
    const bool is_clip = tag == "clip" || tag == "iclip";
    if (!is_clip && tag != "pos" && tag != "org" && tag != "move") continue;
    const std::string_view arguments = text.substr(0, text.find_first_of(")}"));
    result += is_clip ? move_clip(arguments) : move_points(arguments, tag == "move" ? 4 : 2);
    text.remove_prefix(arguments.size());
  }
  return result.append(text);
}

std::string move_webvtt_settings(std::string_view settings, const plan::Reframing& reframing) {
  Words words = split(settings, ' ');
  const bool vertical = settings.find("vertical:") != kNone;
  for (std::string& word : words) {
    const std::size_t colon = word.find(':');
    const std::size_t percent = word.find('%');
    if (percent == kNone || colon > percent) continue;
    const std::string key = word.substr(0, colon);
    const double fraction = number_in(word.substr(colon + 1, percent - colon - 1)).value_or(0) / 100;
    const auto map = [&](double at) { return (key == "line") != vertical ? reframing.map_y(at) : reframing.map_x(at); };
    const double moved = map(fraction) - (key == "size" ? map(0) : 0);
    word.replace(colon + 1, percent - colon - 1, number_text(100 * std::clamp(moved, 0.0, 1.0)));
  }
  return fmt::format("{}", fmt::join(words, " "));
}

}  // namespace stretchd::pipeline::encode
