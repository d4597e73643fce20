#include "pipeline/storage/file_info.hpp"

#include <fmt/core.h>
#include <sys/stat.h>

#include <algorithm>

namespace stretchd::pipeline::storage {
namespace {

constexpr std::int64_t kNanosecondsPerSecond = 1'000'000'000;

std::int64_t to_nanoseconds(timespec time) {
  constexpr std::int64_t kMaxSeconds = 9'000'000'000;  // The year 2255. A later time would overflow.
  return std::clamp<std::int64_t>(time.tv_sec, -kMaxSeconds, kMaxSeconds) * kNanosecondsPerSecond + time.tv_nsec;
}

/// The two fields of a timespec, with a dot between them.
std::string to_text(std::int64_t time_ns) {
  const std::int64_t fraction = (time_ns % kNanosecondsPerSecond + kNanosecondsPerSecond) % kNanosecondsPerSecond;
  return fmt::format("{}.{}", (time_ns - fraction) / kNanosecondsPerSecond, fraction);
}

}  // namespace

FileIdentity FileIdentity::of(const struct stat& status) {
  return {S_ISDIR(status.st_mode) ? 0 : status.st_size, to_nanoseconds(status.st_mtim), to_nanoseconds(status.st_ctim),
          status.st_dev, status.st_ino};
}

std::string FileIdentity::version() const {
  return fmt::format("{} {} {}", size_bytes, to_text(modified_ns), to_text(changed_ns));
}

}  // namespace stretchd::pipeline::storage
