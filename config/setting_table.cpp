#include "config/setting_table.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "config/host.hpp"
#include "config/quantity.hpp"
#include "config/spelling.hpp"

namespace stretchd::config {
namespace {

using Kind = SettingRow::Kind;

constexpr std::size_t kMaxTextBytes = 4096;
constexpr double kMinSeconds = 0.001;
constexpr double kMaxSeconds = 1e9;

constexpr Choice<LogLevel> kLogLevels[] = {{"debug", LogLevel::debug},     {"info", LogLevel::info},
                                           {"warning", LogLevel::warning}, {"error", LogLevel::error},
                                           {"off", LogLevel::off},         {"warn", LogLevel::warning, true}};
constexpr Choice<LogFormat> kLogFormats[] = {
    {"auto", LogFormat::automatic}, {"json", LogFormat::json}, {"text", LogFormat::text}};

std::optional<ListenAddress> parse_listen(std::string_view text) {
  text = trimmed(text);
  const bool port_alone = text.find_first_not_of("0123456789") == std::string_view::npos;
  const auto parsed = parse_host_and_port(port_alone ? "127.0.0.1:" + std::string(text) : std::string(text));
  if (!parsed) return std::nullopt;
  return ListenAddress{parsed->host.empty() ? "0.0.0.0" : parsed->host, parsed->port.value_or(ListenAddress().port)};
}

std::optional<std::string> parse_device(std::string_view text) { return std::string(trimmed(text)); }

std::int64_t read_bytes(const Field& field, double least, double most) {
  const std::string expected = fmt::format(R"(a size from {} to {} bytes, such as 65536, "512M" or "2G")", least, most);
  const double bytes = field.parsed(parse_bytes, expected);
  if (bytes < least || bytes > most) field.refuse(kInvalidValue, expected);
  return static_cast<std::int64_t>(bytes);
}

int read_count(const Field& field, int least, int most) { return static_cast<int>(field.integer(least, most)); }
double read_time(const Field& field) { return field.seconds(kMinSeconds, kMaxSeconds); }

std::vector<std::string> read_hosts(const Field& field) {
  std::vector<std::string> hosts;
  for (const Field& each : field.is_array() ? field.elements() : std::vector{field}) {
    std::string list = each.text(kMaxTextBytes * 16);
    std::ranges::replace(list, ',', ' ');
    for (std::string_view rest = trimmed(list); !rest.empty();) {
      const std::string_view word = rest.substr(0, rest.find_first_of(" \t\r\n"));
      const auto pattern = parse_host_pattern(word);
      if (!pattern) {
        field.fail(kInvalidValue,
                   fmt::format("takes a host, *.suffix or *, with no scheme or port, not {}.", quote(word)));
      }
      hosts.push_back(*pattern);
      rest = trimmed(rest.substr(word.size()));
    }
  }
  return hosts;
}

constexpr SettingRow kRows[] = {
    {"listen", "HOST:PORT", "Where to listen (127.0.0.1:8080). Any address but loopback needs a token.",
     [](const Field& f, Settings& s) { s.listen = f.parsed(parse_listen, R"(an address such as "127.0.0.1:8080")"); }},
    {"media", "DIR", "The folder that holds all inputs and outputs (media).",
     [](const Field& f, Settings& s) { s.media = f.nonempty_text(kMaxTextBytes); }, Kind::path},
    {"data", "DIR", "The folder of the job database (data).",
     [](const Field& f, Settings& s) { s.data = f.nonempty_text(kMaxTextBytes); }, Kind::path},
    {"workers", "N", "How many file jobs run at once (chosen from the number of cores).",
     [](const Field& f, Settings& s) { s.workers = read_count(f, 0, 1024); }},
    {"live_workers", "N", "How many live jobs run at once, beside the file jobs (8).",
     [](const Field& f, Settings& s) { s.live_workers = read_count(f, 0, 1024); }},
    {"preview_workers", "N", "How many plans and previews are made at once, beside the jobs (2).",
     [](const Field& f, Settings& s) { s.preview_workers = read_count(f, 1, 64); }},
    {"token", "TOKEN", "The bearer token that clients must send (none).",
     [](const Field& f, Settings& s) { s.token = read_token(f); }},
    {"token_file", "FILE", "A file that holds the token, which keeps it out of the process list.",
     [](const Field& f, Settings& s) { s.token_file = f.nonempty_text(kMaxTextBytes); }, Kind::path},
    {"make_token", "BOOL", "true or false: given no token, make one and keep it in the data folder (false).",
     [](const Field& f, Settings& s) { s.make_token = f.boolean(); }},
    {"health_file", "FILE", "A status file through which `stretchd health` finds this process (none).",
     [](const Field& f, Settings& s) { s.health_file = f.nonempty_text(kMaxTextBytes); }, Kind::path},
    {"allow_host", "HOST", "A host that inputs, outputs and webhooks may reach: exact, *.suffix or * (none).",
     [](const Field& f, Settings& s) { s.allowed_hosts = read_hosts(f); }, Kind::list},
    {"vulkan_device", "DEVICE", "The Vulkan device to use: its index or part of its name (the best).",
     [](const Field& f, Settings& s) { s.vulkan_device = f.parsed(parse_device, "an index or part of a name"); }},
    {"sandbox", "MODE", "auto, required or off: whether workers are confined with Landlock (auto).",
     [](const Field& f, Settings& s) { s.sandbox = f.choice(kSandboxModes); }},
    {"log_level", "LEVEL", "debug, info, warning, error or off (info).",
     [](const Field& f, Settings& s) { s.log_level = f.choice(kLogLevels); }},
    {"log_format", "FORMAT", "json, text or auto: text on a terminal (auto).",
     [](const Field& f, Settings& s) { s.log_format = f.choice(kLogFormats); }},
    {"retention", "TIME", "How long an ended job is kept (7d).",
     [](const Field& f, Settings& s) { s.retention_seconds = read_time(f); }},
    {"drain", "TIME", "How long running jobs may go on after SIGTERM (25s).",
     [](const Field& f, Settings& s) { s.drain_seconds = f.seconds(0, kMaxSeconds); }},
    {"stall_timeout", "TIME", "How long a job may make no progress before it loses an attempt (2m).",
     [](const Field& f, Settings& s) { s.stall_timeout_seconds = read_time(f); }},
    {"job_timeout", "TIME", "The longest that a file job may run (7d).",
     [](const Field& f, Settings& s) { s.job_timeout_seconds = read_time(f); }},
    {"chunk", "TIME", "The longest chunk that a long job is split into; 0 turns chunking off (30s).",
     [](const Field& f, Settings& s) { s.chunk_seconds = f.seconds(0, kMaxSeconds); }},
    {"preview_timeout", "TIME", "How long a plan or a preview may take, including time in the queue (30s).",
     [](const Field& f, Settings& s) { s.preview_timeout_seconds = read_time(f); }},
    {"worker_memory", "SIZE", "The memory that one job may use; 0 for no limit (8G).",
     [](const Field& f, Settings& s) { s.worker_memory_bytes = read_bytes(f, 0, 1e15); }},
    {"webhook_retry", "TIME", "The delay before a webhook's first retry; later ones grow from it (5s).",
     [](const Field& f, Settings& s) { s.webhook_retry_seconds = read_time(f); }},
    {"max_body", "SIZE", "The largest job document (1M).",
     [](const Field& f, Settings& s) { s.job_limits.json.max_bytes = read_bytes(f, 1, 0x1p30); }},
    {"max_json_depth", "N", "The deepest nesting in a job document (32).",
     [](const Field& f, Settings& s) { s.job_limits.json.max_depth = read_count(f, 4, 256); }},
    {"max_upload", "SIZE", "The largest upload (1T).",
     [](const Field& f, Settings& s) { s.max_upload_bytes = read_bytes(f, 0, 1e18); }},
    {"max_pixels", "N", "The most pixels in one input or output frame (134217728, which is 16384x8192).",
     [](const Field& f, Settings& s) { s.job_limits.max_pixels = f.integer(1, gpu::kMaxSide * gpu::kMaxSide); }},
    {"max_duration", "TIME", "The longest output of a file job (48h).",
     [](const Field& f, Settings& s) { s.max_duration_seconds = read_time(f); }},
    {"max_outputs", "N", "The most outputs of one job (32).",
     [](const Field& f, Settings& s) { s.job_limits.max_outputs = read_count(f, 1, 1024); }},
    {"max_queue", "N", "The most jobs that may wait (10000).",
     [](const Field& f, Settings& s) { s.max_queue = read_count(f, 1, 1000000000); }},
    {"max_connections", "N", "The most open connections (1024).",
     [](const Field& f, Settings& s) { s.max_connections = read_count(f, 1, 1000000); }},
    {"request_timeout", "TIME", "How long a client may take to send its headers, or a job document (30s).",
     [](const Field& f, Settings& s) { s.request_timeout_seconds = read_time(f); }},
    {"idle_timeout", "TIME",
     "How long a client may take between requests, and over each 128 KiB of an upload or download (60s).",
     [](const Field& f, Settings& s) { s.idle_timeout_seconds = read_time(f); }},
    {"nats", "URL", "The NATS server through which work reaches other machines; several with commas (none).",
     [](const Field& f, Settings& s) { s.nats.servers = read_nats_servers(f); }, Kind::list},
    {"nats_user", "NAME", "The user to log in to NATS as.",
     [](const Field& f, Settings& s) { s.nats.user = read_nats_secret(f); }},
    {"nats_password", "PASSWORD", "That user's password.",
     [](const Field& f, Settings& s) { s.nats.password = read_nats_secret(f); }},
    {"nats_password_file", "FILE", "A file that holds the password.",
     [](const Field& f, Settings& s) { s.nats.password_file = f.nonempty_text(kMaxTextBytes); }, Kind::path},
    {"nats_token", "TOKEN", "The token to log in to NATS with.",
     [](const Field& f, Settings& s) { s.nats.token = read_nats_secret(f); }},
    {"nats_token_file", "FILE", "A file that holds that token.",
     [](const Field& f, Settings& s) { s.nats.token_file = f.nonempty_text(kMaxTextBytes); }, Kind::path},
    {"nats_creds", "FILE", "A NATS .creds file: a user's JWT and seed.",
     [](const Field& f, Settings& s) { s.nats.creds_file = f.nonempty_text(kMaxTextBytes); }, Kind::path},
    {"nats_ca", "FILE", "Turns on TLS, and trusts the authorities in this PEM file.",
     [](const Field& f, Settings& s) { s.nats.ca_file = f.nonempty_text(kMaxTextBytes); }, Kind::path},
    {"nats_cert", "FILE", "Turns on TLS, and presents the client certificate in this PEM file.",
     [](const Field& f, Settings& s) { s.nats.cert_file = f.nonempty_text(kMaxTextBytes); }, Kind::path},
    {"nats_key", "FILE", "That certificate's private key.",
     [](const Field& f, Settings& s) { s.nats.key_file = f.nonempty_text(kMaxTextBytes); }, Kind::path},
    {"cluster", "NAME", "The name that a coordinator and its workers share; unique on a NATS server (stretchd).",
     [](const Field& f, Settings& s) { s.nats.cluster = read_cluster_name(f); }},
    {"lease", "TIME", "How long another machine's worker may be silent before its task is reassigned (10s).",
     [](const Field& f, Settings& s) { s.nats.lease_seconds = f.seconds(1, 3600); }},
    {"worker_name", "NAME", "What /v1/workers calls this process (the host's name).",
     [](const Field& f, Settings& s) { s.nats.worker_name = f.nonempty_text(255); }},
};

}  // namespace

std::span<const SettingRow> setting_rows() { return kRows; }

std::string read_token(const Field& field) {
  std::string token(trimmed(field.text(kMaxTextBytes)));
  if (token.empty() || !std::ranges::all_of(token, [](char c) { return c > ' ' && c < 127; })) {
    field.fail(kInvalidValue, "must be one word of printable ASCII, such as `openssl rand -hex 24` gives.");
  }
  return token;
}

}  // namespace stretchd::config
