#include "service/api/folder_listing.hpp"

#include <algorithm>
#include <nlohmann/json.hpp>

#include "service/api/download.hpp"

namespace stretchd::service::api {
namespace {

using config::Json;
using pipeline::storage::FileIdentity;
using pipeline::storage::FileInfo;

constexpr std::size_t kMaxRememberedFolders = 4;

Json entry_json(const FileInfo& entry) {
  return {{"name", entry.name},
          {"type", entry.is_folder ? "folder" : "file"},
          {"bytes", entry.is_folder ? Json() : Json(entry.identity.size_bytes)},
          {"modified_at", report::timestamp_text(modified_at(entry))}};
}

}  // namespace

FolderListing::Names FolderListing::recall(const FileIdentity& folder) {
  const std::lock_guard lock(mutex_);
  const auto found = std::ranges::find_if(recent_, [&](const auto& each) { return each.first == folder; });
  return found == recent_.end() ? nullptr : found->second;
}

void FolderListing::remember(const FileIdentity& folder, Names names) {
  const std::lock_guard lock(mutex_);
  std::erase_if(recent_, [&](const auto& each) { return each.first.inode == folder.inode; });
  recent_.emplace_front(folder, std::move(names));
  if (recent_.size() > kMaxRememberedFolders) recent_.pop_back();
}

Json FolderListing::page(const std::string& path, const std::string& cursor, std::size_t limit) {
  const pipeline::storage::MediaFolder folder(access_, path);
  // A first page always reads the folder, because not every file system keeps a folder's times exact.
  Names names = cursor.empty() ? nullptr : recall(folder.identity());
  if (!names) names = std::make_shared<const std::vector<std::string>>(folder.names());

  Json entries = Json::array();
  Json next_cursor;
  std::string_view last;
  for (auto name = std::ranges::upper_bound(*names, cursor); name != names->end(); ++name) {
    const std::optional<FileInfo> entry = folder.describe(*name);
    if (!entry) continue;
    if (entries.size() == limit) {
      next_cursor = http::encode_path(last);
      remember(folder.identity(), names);
      break;
    }
    entries.push_back(entry_json(*entry));
    last = *name;
  }
  return {{"path", path}, {"entries", std::move(entries)}, {"next_cursor", std::move(next_cursor)}};
}

}  // namespace stretchd::service::api
