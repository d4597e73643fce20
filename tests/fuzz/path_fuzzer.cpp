extern "C" {
#include <libavformat/avformat.h>
}

#include <curl/curl.h>

#include <filesystem>
#include <fstream>

#include "config/host.hpp"
#include "config/redact.hpp"
#include "pipeline/storage/errors.hpp"
#include "pipeline/storage/location.hpp"
#include "pipeline/storage/resolve_path.hpp"
#include "tests/fuzz/require.hpp"
#include "tests/fuzz/temporary_folder.hpp"

// Paths and URLs. It only parses and looks names up in a tree of its own: it writes nothing and reaches no host.
namespace {

namespace fs = std::filesystem;
using namespace stretchd;
using fuzz::require;

/// A media folder with every kind of link, a private folder inside it and a secret beside it.
struct Tree {
  fuzz::TemporaryFolder temporary;
  pipeline::Access access;

  Tree() {
    const fs::path& top = temporary.path();
    const fs::path media = top / "media";
    for (const char* folder : {"media/a/b", "media/data", "media2"}) fs::create_directories(top / folder);
    for (const char* file : {"secret", "media/f", "media/a/f", "media/data/db"}) std::ofstream(top / file) << file;
    const std::pair<const char*, fs::path> links[] = {
        {"up", ".."},      {"out", top / "secret"}, {"in", media / "a"},    {"a/back", "../f"},      {"loop", "loop"},
        {"db", "data/db"}, {"deep", "a/b"},         {"gone", "../nothing"}, {"twin", top / "media2"}};
    for (const auto& link : links) fs::create_symlink(link.second, media / link.first);
    access = {media.string(), {"a.test", "*.b.test", "::1"}, {(media / "data").string()}};
  }
};

/// The kernel says where the walk ended.
void check_path(const Tree& tree, const std::string& path) {
  const pipeline::storage::ResolvedPath resolved = pipeline::storage::resolve_path(tree.access, path, "read");
  fs::path real = fs::read_symlink("/proc/self/fd/" + std::to_string(resolved.folder.get()));
  for (const std::string& folder : resolved.missing_folders) real /= folder;
  real /= resolved.name;
  const std::string where = real.lexically_normal().string() + '/';
  require(where.starts_with(*tree.access.media_root + '/'), "a path stays in the media folder");
  require(!where.starts_with(tree.access.private_paths[0] + '/'), "a path stays out of the data folder");
  std::error_code ignored;
  require(!fs::is_symlink(real, ignored), "no link is left to follow");
}

/// The libraries that make the connection must find the host that was checked.
void check_url(const pipeline::storage::Location& location) {
  std::string_view name = location.host;
  if (name.ends_with('.')) name.remove_suffix(1);
  require(name == "a.test" || name.ends_with(".b.test") || name == "::1", "only allowed hosts pass");

  char host[1024];
  av_url_split(nullptr, 0, nullptr, 0, host, sizeof host, nullptr, nullptr, 0, location.url.c_str());
  require(host == location.host, "FFmpeg reads the same host");

  CURLU* url = curl_url();
  char* found = nullptr;
  if (curl_url_set(url, CURLUPART_URL, location.url.c_str(), CURLU_NON_SUPPORT_SCHEME) == CURLUE_OK &&
      curl_url_get(url, CURLUPART_HOST, &found, 0) == CURLUE_OK) {
    require(found == location.host || found == '[' + location.host + ']', "libcurl reads the same host");
  }
  curl_free(found);
  curl_url_cleanup(url);
}

}  // namespace

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  static const Tree tree;
  const std::string text(reinterpret_cast<const char*>(data), size);
  std::ignore = config::redact_text(text);
  std::ignore = config::parse_host_pattern(text);
  try {
    const pipeline::storage::Location location = pipeline::storage::allowed_location(text, tree.access);
    if (location.kind == pipeline::storage::Location::Kind::network) check_url(location);
    if (location.kind == pipeline::storage::Location::Kind::path) check_path(tree, location.path);
  } catch (const Error& error) {
    require(error.kind().status < 500, "a refused path is the sender's fault");
  }
  return 0;
}
