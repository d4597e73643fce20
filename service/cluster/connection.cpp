#include "service/cluster/connection.hpp"

#include <fmt/core.h>
#include <sys/mman.h>
#include <unistd.h>

#include "config/json.hpp"
#include "config/spelling.hpp"
#include "config/text_file.hpp"
#include "pipeline/storage/descriptor.hpp"
#include "service/cluster/interrupter.hpp"
#include "service/cluster/nats_handles.hpp"
#include "service/log/log.hpp"

namespace stretchd::service::cluster {
namespace {

constexpr std::int64_t kConnectMs = 5000;
constexpr std::int64_t kWriteMs = 5000;
/// The ping interval. A server that disappears without closing the socket is given up after three intervals.
constexpr std::int64_t kPingMs = 5000;
constexpr std::int64_t kListenMs = 1000;
constexpr std::size_t kMaxFileBytes = 4 << 20;

/// The last error text of libnats on this thread, without the source position that it starts with.
std::string reason_for(natsStatus status) {
  natsStatus last = NATS_OK;
  const char* said = nats_GetLastError(&last);
  std::string_view text = said != nullptr && last == status ? said : natsStatus_GetText(status);
  if (const std::size_t end = text.find("): "); text.starts_with('(') && end != std::string_view::npos) {
    text.remove_prefix(end + 3);
  }
  return std::string(config::trimmed(text));
}

/// An in-memory copy of a text file, converted to UTF-8 with LF line endings, with a path that libnats can open.
class NormalizedFile {
 public:
  /// Throws kFileUnreadable if the file cannot be read or does not contain `mark`. In the second case `otherwise`
  /// completes the message.
  explicit NormalizedFile(const std::string& path, std::string_view mark = {}, std::string_view otherwise = {}) {
    if (path.empty()) return;
    std::string text = config::to_utf8(config::read_document(path, kMaxFileBytes));
    std::erase(text, '\r');
    if (text.find(mark) == std::string::npos) {
      throw Error(config::kFileUnreadable, fmt::format("{} {}", config::quote(path), otherwise));
    }
    // OpenSSL would ask for the passphrase on the terminal.
    if (text.find("BEGIN ENCRYPTED") != std::string::npos || text.find("4,ENCRYPTED") != std::string::npos) {
      throw Error(config::kFileUnreadable,
                  fmt::format("The key in {} has a passphrase. Remove it with `openssl pkey`.", config::quote(path)));
    }
    file_ = pipeline::storage::FileDescriptor(memfd_create("nats", MFD_CLOEXEC));
    if (!file_ || ::write(file_.get(), text.data(), text.size()) != std::ssize(text)) {
      throw Error(kNatsUnavailable,
                  "Cannot hold a copy of " + config::quote(path) + ". Check the limit on open files.");
    }
  }

  [[nodiscard]] std::string path() const { return fmt::format("/proc/self/fd/{}", file_.get()); }

 private:
  pipeline::storage::FileDescriptor file_;
};

void set_tls(natsOptions* options, const config::NatsSettings& settings, const config::NatsServer& server) {
  if (!server.tls && settings.ca_file.empty() && settings.cert_file.empty()) return;
  check(natsOptions_SetSecure(options, true), "turn on TLS");
  if (!settings.ca_file.empty() &&
      natsOptions_LoadCATrustedCertificates(options, NormalizedFile(settings.ca_file).path().c_str()) != NATS_OK) {
    throw Error(config::kFileUnreadable,
                fmt::format("--nats-ca {} holds no PEM certificate.", config::quote(settings.ca_file)));
  }
  if (!settings.cert_file.empty() &&
      natsOptions_LoadCertificatesChain(options, NormalizedFile(settings.cert_file).path().c_str(),
                                        NormalizedFile(settings.key_file).path().c_str()) != NATS_OK) {
    throw Error(config::kFileUnreadable,
                fmt::format("--nats-cert {} and --nats-key {} are not a PEM certificate and its key.",
                            config::quote(settings.cert_file), config::quote(settings.key_file)));
  }
}

/// Credentials in the URL win over the other settings. They are passed to libnats apart from the URL, because it quotes
/// URLs in its errors.
void set_login(natsOptions* options, const config::NatsSettings& settings, const config::NatsServer& server) {
  const bool in_url = !server.user.empty() || !server.secret.empty();
  const std::string& user = in_url ? server.user : settings.user;
  const std::string& secret = in_url ? server.secret : user.empty() ? settings.token : settings.password;
  if (!user.empty()) {
    check(natsOptions_SetUserInfo(options, user.c_str(), secret.c_str()), "set the NATS user");
  } else if (!secret.empty()) {
    check(natsOptions_SetToken(options, secret.c_str()), "set the NATS token");
  }
}

void log_async_error(natsConnection* /*connection*/, natsSubscription* /*subscription*/, natsStatus status,
                     void* /*closure*/) {
  log::write(log::Level::warning, "NATS complains", {{"detail", natsStatus_GetText(status)}});
}

OptionsPtr make_options(const config::NatsServer& server, const std::string& client_name) {
  natsOptions* options = nullptr;
  check(natsOptions_Create(&options), "start libnats");
  OptionsPtr owner(options);
  for (const natsStatus status :
       {natsOptions_SetURL(options, ("nats://" + server.address).c_str()),
        natsOptions_SetName(options, client_name.c_str()), natsOptions_SetAllowReconnect(options, false),
        natsOptions_SetTimeout(options, kConnectMs), natsOptions_SetWriteDeadline(options, kWriteMs),
        natsOptions_SetPingInterval(options, kPingMs), natsOptions_SetSendAsap(options, true),
        natsOptions_SetErrorHandler(options, log_async_error, nullptr)}) {
    check(status, "set up libnats");
  }
  return owner;
}

[[noreturn]] void refuse_connection(natsStatus status, const std::string& url) {
  const std::string reason = reason_for(status);
  switch (status) {
    case NATS_CONNECTION_AUTH_FAILED:
    case NATS_NOT_PERMITTED:
      throw Error(kNatsRefused, fmt::format("NATS at {} refused the login ({}). Check --nats-user and "
                                            "--nats-password, --nats-token or --nats-creds.",
                                            url, reason));
    case NATS_SECURE_CONNECTION_WANTED:
      throw Error(kNatsRefused, fmt::format("NATS at {} does not offer TLS. Turn it on there, or use nats:// without "
                                            "--nats-ca and --nats-cert.",
                                            url));
    case NATS_SSL_ERROR:
    case NATS_SECURE_CONNECTION_REQUIRED:
      throw Error(kNatsRefused, fmt::format("TLS with NATS at {} failed ({}). Check --nats-ca, that the server's "
                                            "certificate has this host's name, and --nats-cert if it asks for one.",
                                            url, reason));
    case NATS_NO_SERVER:
    case NATS_SYS_ERROR:
    case NATS_TIMEOUT: throw Error(kNatsUnavailable, fmt::format("Cannot reach NATS at {} ({}).", url, reason));
    default:  // Under TLS 1.3, a server that rejects the client's certificate just closes the connection.
      throw Error(kNatsUnavailable, fmt::format("NATS at {} hung up before the login ({}). If this goes on, check the "
                                                "port, and --nats-cert if the server asks for a certificate.",
                                                url, reason));
  }
}

}  // namespace

void check(natsStatus status, std::string_view doing) {
  if (status != NATS_OK) throw Error(kNatsUnavailable, fmt::format("Cannot {} ({}).", doing, reason_for(status)));
}

Connection::Connection(const config::NatsSettings& settings, const config::NatsServer& server,
                       const std::string& client_name, std::chrono::milliseconds time, const std::stop_token& stop)
    : native_(std::make_unique<NativeConnection>()) {
  const OptionsPtr options = make_options(server, client_name);
  set_tls(options.get(), settings, server);
  set_login(options.get(), settings, server);
  // The copy must live until the connection is made. It is checked first, because libnats would send the first line of
  // any other file to the server as the JWT.
  const NormalizedFile creds(settings.creds_file, "BEGIN NATS USER JWT",
                             "holds no user's JWT. Give --nats-creds the file that `nsc generate creds` makes.");
  if (!settings.creds_file.empty()) {
    check(natsOptions_SetUserCredentialsFromFiles(options.get(), creds.path().c_str(), nullptr), "use --nats-creds");
  }
  natsConnection* connection = nullptr;
  const Interrupter interrupter(time, stop);
  const natsStatus status = natsConnection_Connect(&connection, options.get());
  native_->handle.reset(connection);
  if (status == NATS_OK) return;
  if (!interrupter.fired()) refuse_connection(status, server.url());
  throw Error(kNatsUnavailable, fmt::format("Cannot reach NATS at {} (timeout{}).", server.url(),
                                            status == NATS_SSL_ERROR ? " in the TLS handshake" : ""));
}

Connection::~Connection() = default;

bool Connection::closed() const { return natsConnection_IsClosed(native_->handle.get()); }

void Connection::close() { natsConnection_Close(native_->handle.get()); }

void Connection::refuse_size(std::size_t bytes) const {
  throw Error(config::kDocumentTooLarge,
              fmt::format("The job needs a message of {} bytes, and NATS takes {}. Shorten the job, or raise "
                          "max_payload in the NATS server's configuration.",
                          bytes, natsConnection_GetMaxPayload(native_->handle.get())));
}

void Connection::publish(const std::string& subject, std::string_view data) {
  const natsStatus status =
      natsConnection_Publish(native_->handle.get(), subject.c_str(), data.data(), static_cast<int>(data.size()));
  if (status == NATS_MAX_PAYLOAD) refuse_size(data.size());
}

std::optional<std::string> Connection::request(const std::string& subject, std::string_view data,
                                               std::chrono::milliseconds time) {
  natsMsg* reply = nullptr;
  const natsStatus status = natsConnection_Request(&reply, native_->handle.get(), subject.c_str(), data.data(),
                                                   static_cast<int>(data.size()), time.count());
  const MessagePtr owner(reply);
  if (status == NATS_MAX_PAYLOAD) refuse_size(data.size());
  return status == NATS_OK ? std::optional(std::string(data_of(owner))) : std::nullopt;
}

void Connection::listen(const std::string& subject, const std::function<void()>& on_subscribed,
                        const std::function<void(Message)>& receive) {
  natsSubscription* subscription = nullptr;
  check(natsConnection_SubscribeSync(&subscription, native_->handle.get(), subject.c_str()), "subscribe to " + subject);
  const SubscriptionPtr owner(subscription);
  check(natsConnection_FlushTimeout(native_->handle.get(), kWriteMs), "subscribe to " + subject);
  on_subscribed();
  while (!closed()) {
    natsMsg* next = nullptr;
    if (natsSubscription_NextMsg(&next, subscription, kListenMs) != NATS_OK) continue;
    const MessagePtr message(next);
    const char* reply_to = natsMsg_GetReply(next);
    receive({natsMsg_GetSubject(next), reply_to != nullptr ? reply_to : "", std::string(data_of(message))});
  }
}

}  // namespace stretchd::service::cluster
