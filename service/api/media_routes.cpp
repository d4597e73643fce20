#include <fmt/core.h>

#include <algorithm>
#include <map>
#include <nlohmann/json.hpp>

#include "pipeline/io/errors.hpp"
#include "pipeline/io/hls_playlist.hpp"
#include "pipeline/io/media_folder.hpp"
#include "pipeline/io/pending_file.hpp"
#include "service/api/answers.hpp"
#include "service/api/routes.hpp"
#include "service/http/framing.hpp"
#include "service/http/range.hpp"
#include "service/report/job_json.hpp"

namespace stretchd::service::api {
namespace {

using config::Json;
using http::Request;
using http::Response;
using pipeline::MediaEntry;

constexpr ErrorKind kRangeNotSatisfiable{"range_not_satisfiable", "The range is past the file's end", 416, true};
constexpr ErrorKind kFileExists{"file_exists", "The file exists", 412, true};
constexpr ErrorKind kFileChanged{"file_changed", "The file is not the one expected", 412, true};

constexpr std::int64_t kMaxListing = 10000;

/// Only types that a browser cannot run: an uploaded page or SVG must not act with the daemon's origin.
std::string content_type(std::string_view path) {
  static const std::map<std::string, const char*> kTypes{
      {"mp4", "video/mp4"},       {"m4v", "video/mp4"},   {"m4s", "video/iso.segment"},
      {"mov", "video/quicktime"}, {"webm", "video/webm"}, {"mkv", "video/x-matroska"},
      {"ts", "video/mp2t"},       {"mts", "video/mp2t"},  {"m2ts", "video/mp2t"},
      {"avi", "video/x-msvideo"}, {"flv", "video/x-flv"}, {"ogv", "video/ogg"},
      {"mpg", "video/mpeg"},      {"mpeg", "video/mpeg"}, {"m3u8", "application/vnd.apple.mpegurl"},
      {"png", "image/png"},       {"jpg", "image/jpeg"},  {"jpeg", "image/jpeg"},
      {"gif", "image/gif"},       {"vtt", "text/vtt"},    {"json", "application/json"}};
  const auto found = kTypes.find(http::lower_case(path.substr(std::min(path.rfind('.'), path.size() - 1) + 1)));
  return found == kTypes.end() ? "application/octet-stream" : found->second;
}

/// The name of an HLS segment is never used for another. Anything else, playlists above all, may change.
const char* cache_control(std::string_view path) {
  return pipeline::is_segment_name(path) ? "max-age=86400, immutable" : "private, no-cache";
}

Timestamp modified_at(const MediaEntry& entry) { return Timestamp(std::chrono::nanoseconds(entry.modified_ns)); }

std::string entity_tag(const MediaEntry& entry) {
  return fmt::format("\"{:x}-{:x}\"", entry.modified_ns, entry.size_bytes);
}

/// `tag` is empty if there is no file.
void check_if_match(const Request& request, const std::string& tag) {
  const std::string_view wanted = request.header("if-match");
  if (wanted.empty() || (!tag.empty() && (wanted == "*" || wanted.find(tag) != std::string_view::npos))) return;
  throw Error(kFileChanged, "The file has changed, or is gone. Fetch its ETag again, or leave out If-Match.");
}

std::string current_tag(const pipeline::Access& access, const std::string& path) {
  try {
    return entity_tag(pipeline::open_media(access, path).entry);
  } catch (const Error& error) {
    if (error.kind().status != 404) throw;
    return {};
  }
}

Response list_folder(const Context& context, const Request& request, const std::string& path) {
  const auto limit = std::min(integer_parameter(request, "limit", 1, INT32_MAX).value_or(kMaxListing), kMaxListing);
  const std::string_view after = text_parameter(request, "cursor").value_or("");
  Json entries = Json::array();
  Json next_cursor;
  std::string last;
  for (const MediaEntry& entry : pipeline::list_media(context.access, path)) {
    if (entry.name <= after) continue;
    if (std::ssize(entries) == limit) {
      next_cursor = http::encode_path(last);
      break;
    }
    last = entry.name;
    entries.push_back({{"name", entry.name},
                       {"type", entry.is_folder ? "folder" : "file"},
                       {"bytes", entry.is_folder ? Json() : Json(entry.size_bytes)},
                       {"modified_at", timestamp_text(modified_at(entry))}});
  }
  return json_response({{"path", path}, {"entries", entries}, {"next_cursor", next_cursor}});
}

http::FileBody file_body(pipeline::Descriptor descriptor, const std::string& path, http::ByteRange range) {
  const auto file = std::make_shared<pipeline::Descriptor>(std::move(descriptor));
  return {range.length, [file, path, range](std::uint64_t position, std::span<char> block) {
            while (!block.empty()) {
              const ssize_t size = pread(file->get(), block.data(), block.size(), range.offset + position);
              if (size <= 0) throw pipeline::file_error(size == 0 ? EIO : errno, "read", path);
              block = block.subspan(size);
              position += size;
            }
          }};
}

Response download(const Context& context, const Request& request, const std::string& path) {
  pipeline::OpenedMedia media = pipeline::open_media(context.access, path);
  if (media.entry.is_folder) return list_folder(context, request, path);

  const auto size = static_cast<std::uint64_t>(media.entry.size_bytes);
  const std::string tag = entity_tag(media.entry);
  check_if_match(request, tag);
  const std::string date = http::format_date(std::chrono::system_clock::to_time_t(modified_at(media.entry)));
  Response response;
  response.headers = {{"ETag", tag}, {"Last-Modified", date}, {"Cache-Control", cache_control(path)}};
  if (const auto known = request.header("if-none-match"); known == "*" || known.find(tag) != std::string_view::npos) {
    response.status = 304;
    return response;
  }

  const std::string_view version = request.header("if-range");
  const bool same_version = version.empty() || version == tag || version == date;
  const http::ByteRange range = http::parse_range(same_version ? request.header("range") : "", size);
  if (range.kind == http::ByteRange::Kind::unsatisfiable) {
    response = problem_response(Error(
        kRangeNotSatisfiable, fmt::format("The file has {} bytes. Ask for a range that starts before that.", size)));
    response.headers.emplace_back("Content-Range", fmt::format("bytes */{}", size));
    return response;
  }
  if (range.kind == http::ByteRange::Kind::partial) {
    response.status = 206;
    response.headers.emplace_back("Content-Range",
                                  fmt::format("bytes {}-{}/{}", range.offset, range.offset + range.length - 1, size));
  }
  response.headers.emplace_back("Content-Type", content_type(path));
  response.headers.emplace_back("Content-Security-Policy", "default-src 'none'; media-src 'self'; img-src 'self'");
  response.headers.emplace_back("Accept-Ranges", "bytes");
  response.file = file_body(std::move(media.file), path, range);
  return response;
}

/// The file appears, or replaces an older one, only when all of it is on the disk.
class Upload final : public http::BodySink {
 public:
  Upload(const pipeline::Access& access, const std::string& path, bool overwrite) : path_(path) {
    as_precondition([&] { file_.emplace(access, path, pipeline::PendingOptions{.overwrite = overwrite}); });
  }

  void write(std::string_view block) override {
    file_->write(block);
    bytes_ += block.size();
  }

  Response finish() override {
    bool replaced = false;
    file_->sync();
    as_precondition([&] { replaced = file_->commit(); });
    Response response = json_response({{"path", path_}, {"bytes", bytes_}}, replaced ? 200 : 201);
    response.headers.emplace_back("Location", "/v1/media/" + http::encode_path(path_));
    return response;
  }

 private:
  /// Restates the error about a job's output for an upload.
  static void as_precondition(const std::function<void()>& step) {
    try {
      step();
    } catch (const Error& error) {
      if (error.kind().code != pipeline::kOutputExists.code) throw;
      throw Error(kFileExists, "The file exists. Choose another path, or leave out If-None-Match to replace it.");
    }
  }

  std::string path_;
  std::optional<pipeline::PendingFile> file_;
  std::uint64_t bytes_ = 0;
};

std::unique_ptr<http::BodySink> upload(const Context& context, const Request& request, const std::string& path) {
  if (request.headers.contains("content-range")) {
    throw Error(kInvalidParameter, "An upload cannot be resumed. Send the whole file, without Content-Range.");
  }
  if (http::lower_case(request.header("content-type")).starts_with("multipart/form-data")) {
    throw Error(kInvalidParameter, "Send the file's bytes as the body, as `curl -T FILE` does, not as a form.");
  }
  if (request.headers.contains("if-match")) check_if_match(request, current_tag(context.access, path));
  return std::make_unique<Upload>(context.access, path, request.header("if-none-match") != "*");
}

}  // namespace

void add_media_routes(std::vector<Route>& routes, const Context& context) {
  routes.push_back({"GET", "/v1/media/{path}", {"limit", "cursor"}, [&context](const std::string& path) {
                      return http::Action{.lane = http::Lane::disk, .respond = [&context, path](const Request& r) {
                                            return download(context, r, path);
                                          }};
                    }});
  routes.push_back({"PUT", "/v1/media/{path}", {}, [&context](const std::string& path) {
                      return http::Action{
                          .lane = http::Lane::disk,
                          .max_body_bytes = static_cast<std::uint64_t>(context.settings.max_upload_bytes),
                          .body_limit_flag = "--max-upload",
                          .open_sink = [&context, path](const Request& r) { return upload(context, r, path); }};
                    }});
}

}  // namespace stretchd::service::api
