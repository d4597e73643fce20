#include "pipeline/storage/content_type.hpp"

#include <map>

#include "config/spelling.hpp"

namespace stretchd::pipeline::storage {

std::string content_type_of_format(std::string_view format) {
  static const std::map<std::string, const char*> kTypes{{"mp4", "video/mp4"},
                                                         {"m4v", "video/mp4"},
                                                         {"m4s", "video/iso.segment"},
                                                         {"mov", "video/quicktime"},
                                                         {"webm", "video/webm"},
                                                         {"mkv", "video/x-matroska"},
                                                         {"ts", "video/mp2t"},
                                                         {"mts", "video/mp2t"},
                                                         {"m2ts", "video/mp2t"},
                                                         {"avi", "video/x-msvideo"},
                                                         {"flv", "video/x-flv"},
                                                         {"ogv", "video/ogg"},
                                                         {"mpg", "video/mpeg"},
                                                         {"mpeg", "video/mpeg"},
                                                         {"m3u8", "application/vnd.apple.mpegurl"},
                                                         {"png", "image/png"},
                                                         {"jpg", "image/jpeg"},
                                                         {"jpeg", "image/jpeg"},
                                                         {"gif", "image/gif"},
                                                         {"vtt", "text/vtt"},
                                                         {"json", "application/json"},
                                                         {"mpegts", "video/mp2t"},
                                                         {"matroska", "video/x-matroska"}};
  const auto found = kTypes.find(config::lower_case(format));
  return found == kTypes.end() ? "application/octet-stream" : found->second;
}

std::string content_type_of_path(std::string_view path) {
  const std::size_t dot = path.rfind('.');
  return content_type_of_format(dot == std::string_view::npos ? "" : path.substr(dot + 1));
}

}  // namespace stretchd::pipeline::storage
