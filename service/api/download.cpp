#include "service/api/download.hpp"

#include <fmt/core.h>

#include "pipeline/package/hls_playlist.hpp"
#include "pipeline/storage/content_type.hpp"
#include "pipeline/storage/errors.hpp"
#include "service/api/responses.hpp"
#include "service/http/framing.hpp"
#include "service/http/range.hpp"

namespace stretchd::service::api {
namespace {

using http::Request;
using http::Response;
using pipeline::storage::FileInfo;

constexpr ErrorKind kRangeNotSatisfiable{"range_not_satisfiable", "The range is past the file's end", 416, true};
constexpr ErrorKind kFileChanged{"file_changed", "The file is not the one expected", 412, true};

/// Whether a list of entity tags holds `tag` as a strong one. A weak tag, `W/"..."`, promises nothing about the bytes.
bool lists_strong_tag(std::string_view list, std::string_view tag) {
  for (std::size_t at = list.find(tag); at != std::string_view::npos; at = list.find(tag, at + 1)) {
    if (!list.substr(0, at).ends_with('/')) return true;
  }
  return false;
}

/// An HLS segment's name is never reused, so it can be cached. Any other file, above all a playlist, may change.
const char* cache_control(std::string_view path) {
  return pipeline::package::is_segment_name(path) ? "max-age=86400, immutable" : "private, no-cache";
}

http::FileBody file_body(pipeline::storage::FileDescriptor descriptor, const std::string& path, http::ByteRange range) {
  const auto file = std::make_shared<pipeline::storage::FileDescriptor>(std::move(descriptor));
  return {range.length, [file, path, range](std::uint64_t position, std::span<char> block) {
            while (!block.empty()) {
              const ssize_t size = pread(file->get(), block.data(), block.size(), range.offset + position);
              if (size <= 0) throw pipeline::storage::file_error(size == 0 ? EIO : errno, "read", path);
              block = block.subspan(size);
              position += size;
            }
          }};
}

}  // namespace

report::Timestamp modified_at(const FileInfo& entry) {
  return report::Timestamp(std::chrono::nanoseconds(entry.identity.modified_ns));
}

std::string entity_tag(const FileInfo& entry) {
  return fmt::format("\"{:x}-{:x}\"", entry.identity.modified_ns, entry.identity.size_bytes);
}

void check_if_match(const Request& request, const std::string& tag) {
  const std::string_view wanted = request.header("if-match");
  if (wanted.empty() || (!tag.empty() && (wanted == "*" || lists_strong_tag(wanted, tag)))) return;
  if (wanted.starts_with("W/")) throw Error(kFileChanged, "A weak ETag never satisfies If-Match. Leave out its W/.");
  throw Error(kFileChanged, "The file has changed, or is gone. Fetch its ETag again, or leave out If-Match.");
}

Response file_response(const Request& request, const std::string& path, pipeline::storage::OpenedMedia media) {
  const auto size = static_cast<std::uint64_t>(media.entry.identity.size_bytes);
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
  response.headers.emplace_back("Content-Type", pipeline::storage::content_type_of_path(path));
  response.headers.emplace_back("Content-Security-Policy", "default-src 'none'; media-src 'self'; img-src 'self'");
  response.headers.emplace_back("Accept-Ranges", "bytes");
  response.file = file_body(std::move(media.file), path, range);
  return response;
}

}  // namespace stretchd::service::api
