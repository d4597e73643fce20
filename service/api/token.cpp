#include "service/api/token.hpp"

#include <fmt/core.h>
#include <sys/stat.h>

#include "config/spelling.hpp"
#include "pipeline/storage/pending_file.hpp"
#include "service/crypto/crypto.hpp"
#include "service/log/log.hpp"

namespace stretchd::service::api {
namespace {

constexpr std::size_t kTokenBytes = 24;

std::string token_path(const config::Settings& settings) { return settings.data + "/token"; }

/// False for a file that exists but is inaccessible, so that reading it reports the real cause.
bool is_missing(const std::string& path) {
  struct stat status {};
  return ::lstat(path.c_str(), &status) != 0 && errno == ENOENT;
}

std::string make_token(const std::string& path) {
  std::string token = crypto::to_hex(crypto::random_bytes(kTokenBytes));
  pipeline::storage::PendingFile file({}, path);
  ::fchmod(file.fd(), S_IRUSR | S_IWUSR);  // A failure is ignored: some shared folders have no modes.
  file.write(token + '\n');
  file.sync();
  file.commit();
  return token;
}

}  // namespace

config::Settings with_token(config::Settings settings) {
  if (!settings.make_token || !settings.token.empty()) return settings;
  const std::string path = token_path(settings);
  if (is_missing(path)) {
    settings.token = make_token(path);
    log::announce("made a token, which is not logged again. Send it as Authorization: Bearer " + settings.token);
  } else {
    settings.token = config::read_token_file(path);
    log::write(log::Level::info, "using the token made earlier; `stretchd token` prints it", {{"file", path}});
  }
  return settings;
}

std::string token_in_use(const config::Settings& settings) {
  if (!settings.token.empty()) return settings.token;
  const std::string path = token_path(settings);
  if (is_missing(path)) {
    throw Error(kNoToken, fmt::format("No token is set, and no daemon has made one in {}. Give the daemon's --config "
                                      "or --data.",
                                      config::quote(settings.data)));
  }
  return config::read_token_file(path);
}

}  // namespace stretchd::service::api
