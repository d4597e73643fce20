#include "pipeline/storage/storage.hpp"

#include "pipeline/storage/file_stream.hpp"
#include "pipeline/storage/http_storage.hpp"
#include "pipeline/storage/local_storage.hpp"
#include "pipeline/storage/location.hpp"
#include "pipeline/storage/stream_storage.hpp"

namespace stretchd::pipeline::storage {

std::unique_ptr<Storage> storage_for(const std::string& url, const Access& access) {
  const Location location = parse_location(url);
  if (location.is_http()) return http_storage(access);
  if (location.kind == Location::Kind::path && !is_pipe_or_device(access, url)) return local_storage(access);
  return stream_storage(access);
}

}  // namespace stretchd::pipeline::storage
