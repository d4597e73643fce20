#include "pipeline/plan/container_choice.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <filesystem>

#include "config/spelling.hpp"
#include "pipeline/core/errors.hpp"
#include "pipeline/storage/location.hpp"

namespace stretchd::pipeline::plan {
namespace {

const codec::Container* find_container(std::string_view word) {
  for (const codec::Container& container : codec::all_containers()) {
    if (word == container.muxer || std::count(container.extensions.begin(), container.extensions.end(), word) != 0) {
      return &container;
    }
  }
  return nullptr;
}

std::string list_names(std::string_view prefix) {
  std::string list;
  for (const codec::Container& container : codec::all_containers()) {
    list += fmt::format("{}{}{}", list.empty() ? "" : ", ", prefix,
                        prefix.empty() ? container.name : container.extensions[0]);
  }
  return list;
}

std::string implied_format(const storage::Location& location) {
  if (location.kind == storage::Location::Kind::standard_stream) return "y4m";
  if (location.scheme.starts_with("rtmp")) return "flv";
  if (location.scheme == "srt" || location.scheme == "udp") return "mpegts";
  const std::string extension = std::filesystem::path(location.path).extension();
  return extension.empty() ? extension : config::lower_case(extension.substr(1));
}

}  // namespace

bool is_m2ts(const config::Output& output) {
  const std::string word =
      output.format.empty() ? implied_format(storage::parse_location(output.url)) : config::lower_case(output.format);
  return word == "m2ts" || word == "mts";
}

const codec::Container& choose_container(const config::Output& output, std::size_t index) {
  if (!output.format.empty()) {
    if (const codec::Container* container = find_container(config::lower_case(output.format))) return *container;
    throw Error(kUnknownFormat, fmt::format(R"("{}" is not a format. Use one of {}.)", output.format, list_names("")),
                output_pointer(index, "/format"));
  }
  const std::string implied = implied_format(storage::parse_location(output.url));
  if (const codec::Container* container = find_container(implied)) return *container;
  throw Error(kUnknownFormat,
              fmt::format("{}. End its name in one of {}, or set format.",
                          implied.empty() ? "The output has no extension to pick a container by"
                                          : fmt::format(R"(The output's extension ".{}" names no container)", implied),
                          list_names(".")),
              output_pointer(index, "/url"));
}

}  // namespace stretchd::pipeline::plan
