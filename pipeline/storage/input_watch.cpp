#include "pipeline/storage/input_watch.hpp"

#include <fmt/core.h>

#include <string_view>
#include <utility>

#include "config/spelling.hpp"
#include "pipeline/core/read_observer.hpp"
#include "pipeline/storage/errors.hpp"
#include "pipeline/storage/local_storage.hpp"

namespace stretchd::pipeline::storage {
namespace {

thread_local InputWatch* current_watch = nullptr;

std::string_view opaque_tag(std::string_view etag) { return etag.substr(etag.starts_with("W/") ? 2 : 0); }

}  // namespace

bool HttpVersion::differs_from(const HttpVersion& other) const {
  if (size_bytes && other.size_bytes && size_bytes != other.size_bytes) return true;
  if (!etag.empty() && !other.etag.empty()) return opaque_tag(etag) != opaque_tag(other.etag);
  return !last_modified.empty() && !other.last_modified.empty() && last_modified != other.last_modified;
}

Error input_changed_error(const std::string& url) {
  return {kInputChanged, fmt::format("{} changed while it was being read.", config::quote(url)), kInputPointer};
}

InputWatch::InputWatch(Access access) : access_(std::move(access)), outer_(std::exchange(current_watch, this)) {}
InputWatch::~InputWatch() { current_watch = outer_; }

InputWatch* InputWatch::current() { return current_watch; }

void InputWatch::add_file(const std::string& path, const FileIdentity& identity) {
  if (files_.try_emplace(path, identity).first->second.version() != identity.version()) opened_in_two_versions_ = path;
}

void InputWatch::add_download(const std::string& url, const HttpVersion& version) {
  if (downloads_.try_emplace(url, version).first->second.differs_from(version)) opened_in_two_versions_ = url;
}

std::optional<FileIdentity> InputWatch::current_identity(const std::string& path) const {
  ReadObserver::notify();
  try {
    const std::optional<FileInfo> file = local_storage(access_)->stat(path);
    return file ? std::optional(file->identity) : std::nullopt;
  } catch (const Error&) {
    return std::nullopt;
  }
}

std::optional<Error> InputWatch::find_change(bool needs_latest) const {
  if (dismissed_) return std::nullopt;
  if (!opened_in_two_versions_.empty()) return input_changed_error(opened_in_two_versions_);
  for (const auto& [path, opened] : files_) {
    const std::optional<FileIdentity> now = current_identity(path);
    if (now && now->version() != opened.version() && (needs_latest || now->inode == opened.inode)) {
      return input_changed_error(path);
    }
  }
  return std::nullopt;
}

std::string InputWatch::current_file_versions() const {
  std::string versions;
  for (const auto& file : files_) versions += current_identity(file.first).value_or(FileIdentity()).version();
  return versions;
}

}  // namespace stretchd::pipeline::storage
