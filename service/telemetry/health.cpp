#include "service/telemetry/health.hpp"

#include <curl/curl.h>
#include <fmt/core.h>

#include <filesystem>
#include <fstream>
#include <memory>

#include "config/host.hpp"
#include "config/problem.hpp"
#include "config/redact.hpp"
#include "config/spelling.hpp"
#include "pipeline/storage/pending_file.hpp"
#include "service/log/log.hpp"

namespace stretchd::service::telemetry {
namespace {

// The file is one line: a daemon's URL, or kHealthy, or kProblemPrefix followed by the problem.
constexpr std::string_view kScheme = "http://";
constexpr std::string_view kHealthy = "ok";
constexpr std::string_view kProblemPrefix = "problem: ";

constexpr auto kRewriteInterval = std::chrono::seconds(5);
constexpr auto kMaxHeartbeatAge = std::chrono::seconds(30);
constexpr long kTimeoutSeconds = 5;
constexpr std::size_t kMaxBodyBytes = 16384;

std::size_t keep_start(char* bytes, std::size_t size, std::size_t count, void* context) {
  auto& body = *static_cast<std::string*>(context);
  if (body.size() < kMaxBodyBytes) body.append(bytes, size * count);
  return size * count;
}

/// The host at which this machine can reach a daemon that listens on `host`, which may be a wildcard address.
std::string url_host(const std::string& host) {
  if (host == "0.0.0.0") return "127.0.0.1";
  if (host == "::") return "[::1]";
  return host.find(':') == std::string::npos ? host : '[' + host + ']';
}

void check_daemon(const std::string& host, int port) {
  const std::string url = fmt::format("http://{}:{}/healthz", url_host(host), port);
  const std::unique_ptr<CURL, decltype(&curl_easy_cleanup)> request(curl_easy_init(), curl_easy_cleanup);
  // A daemon without a token accepts only a loopback name in the Host header.
  const std::unique_ptr<curl_slist, decltype(&curl_slist_free_all)> headers(
      curl_slist_append(nullptr, "Host: localhost"), curl_slist_free_all);
  curl_easy_setopt(request.get(), CURLOPT_URL, url.c_str());
  curl_easy_setopt(request.get(), CURLOPT_HTTPHEADER, headers.get());
  curl_easy_setopt(request.get(), CURLOPT_PROXY, "");
  curl_easy_setopt(request.get(), CURLOPT_TIMEOUT, kTimeoutSeconds);
  curl_easy_setopt(request.get(), CURLOPT_WRITEFUNCTION, keep_start);
  std::string body;
  curl_easy_setopt(request.get(), CURLOPT_WRITEDATA, &body);
  if (const CURLcode result = curl_easy_perform(request.get()); result != CURLE_OK) {
    throw Error(kUnhealthy, fmt::format("No answer from {}: {}.", url, curl_easy_strerror(result)));
  }
  long status = 0;
  curl_easy_getinfo(request.get(), CURLINFO_RESPONSE_CODE, &status);
  if (status == 200) return;
  const std::string detail = config::problem_field(body, "detail");
  throw Error(kUnhealthy, fmt::format("{} answers {}.{}{}", url, status, detail.empty() ? "" : " ", detail));
}

void check_file(const std::string& path) {
  std::error_code error;
  const auto written_at = std::filesystem::last_write_time(path, error);
  std::string line;
  if (error || !std::getline(std::ifstream(path), line)) {
    throw Error(kUnhealthy, fmt::format("No running stretchd has written {}.", config::quote(path)));
  }
  if (line.starts_with(kScheme)) {
    const auto address = config::parse_host_and_port(line.substr(kScheme.size()));
    if (address && address->port) return check_daemon(address->host, *address->port);
  }
  if (line.starts_with(kProblemPrefix)) throw Error(kUnhealthy, line.substr(kProblemPrefix.size()));
  if (line != kHealthy) throw Error(kUnhealthy, fmt::format("{} is not a health file.", config::quote(path)));
  const auto silence = std::chrono::floor<std::chrono::seconds>(std::chrono::file_clock::now() - written_at);
  if (silence > kMaxHeartbeatAge) {
    throw Error(kUnhealthy, fmt::format("The process last reported {} seconds ago.", silence.count()));
  }
}

}  // namespace

HealthFile::HealthFile(std::string path) : path_(std::move(path)) { heartbeat("It is starting."); }

HealthFile::~HealthFile() {
  std::error_code ignored;
  if (!path_.empty() && !failing_) std::filesystem::remove(path_, ignored);
}

void HealthFile::set_url(std::string_view url) { write(std::string(url)); }

void HealthFile::heartbeat(std::string_view problem) {
  write(problem.empty() ? std::string(kHealthy) : std::string(kProblemPrefix) + config::redact_text(problem));
}

void HealthFile::write(std::string line) {
  const auto now = std::chrono::steady_clock::now();
  if (path_.empty() || (line == line_ && now - written_at_ < kRewriteInterval)) return;
  line_ = std::move(line);
  written_at_ = now;
  try {
    pipeline::storage::PendingFile file({}, path_, {.overwrite = true});
    file.write(line_ + '\n');
    file.commit();
    failing_ = false;
  } catch (const Error& error) {
    if (!failing_) log::write(log::Level::warning, "cannot write the health file", {{"detail", error.what()}});
    failing_ = true;
  }
}

void check_health(const config::Settings& settings) {
  if (!settings.health_file.empty()) return check_file(settings.health_file);
  check_daemon(settings.listen.host, settings.listen.port);
}

}  // namespace stretchd::service::telemetry
