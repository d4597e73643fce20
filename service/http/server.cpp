#include "service/http/server.hpp"

#include <algorithm>
#include <atomic>
#include <boost/asio/detached.hpp>
#include <boost/asio/io_context.hpp>
#include <deque>
#include <set>
#include <thread>

#include "service/http/connection.hpp"

namespace stretchd::service::http {

class Server::Listener {
 public:
  explicit Listener(const ServerOptions& options) : options_(options) {
    try {
      asio::ip::tcp::resolver resolver(network_);
      const auto found = resolver.resolve(options.host, std::to_string(options.port), asio::ip::tcp::resolver::passive);
      // A name such as localhost often has an IPv6 address that the machine cannot use.
      const auto v4 = std::find_if(found.begin(), found.end(), [](auto& e) { return e.endpoint().address().is_v4(); });
      const auto wanted = (v4 == found.end() ? found.begin() : v4)->endpoint();
      if (options.loopback_only && !wanted.address().is_loopback()) {
        throw Error(kTokenRequired,
                    fmt::format("Other machines can reach {}, so it needs a token. Give one with --token "
                                "or STRETCHD_TOKEN, or listen on a loopback address such as 127.0.0.1.",
                                options.host));
      }
      acceptor_ = asio::ip::tcp::acceptor(network_, wanted);
      endpoint_ = acceptor_.local_endpoint();
    } catch (const boost::system::system_error& error) {
      throw Error(kCannotListen, fmt::format("Cannot listen on {}:{}: {}. Give another address or port with --listen.",
                                             options.host, options.port, error.code().message()));
    }
  }

  [[nodiscard]] const asio::ip::tcp::endpoint& endpoint() const { return endpoint_; }

  void start(Handler& handler) {
    asio::co_spawn(network_, accept(handler), asio::detached);
    thread_ = std::thread([this] { network_.run(); });
  }

  void stop() {
    if (!thread_.joinable()) return;
    begin_shutdown();
    asio::post(network_, [this] { close_after_grace(); });
    thread_.join();
  }

  void begin_shutdown() {
    asio::post(network_, [this] {
      error_code ignored;
      acceptor_.close(ignored);
      for (const auto& connection : connections_) connection->begin_shutdown();
    });
  }

  [[nodiscard]] bool busy() const { return admitted_ > 0; }

 private:
  static constexpr auto kShutdownGrace = std::chrono::seconds(1);
  static constexpr auto kAcceptPause = std::chrono::milliseconds(50);

  asio::awaitable<void> accept(Handler& handler) {
    asio::steady_timer pause(network_);
    while (acceptor_.is_open()) {
      error_code error;
      asio::ip::tcp::socket socket(network_);
      co_await acceptor_.async_accept(socket, asio::redirect_error(asio::use_awaitable, error));
      if (!acceptor_.is_open()) break;
      if (error) {  // Out of descriptors, most likely: trying again at once would spin.
        pause.expires_after(kAcceptPause);
        co_await pause.async_wait(asio::use_awaitable);
        continue;
      }
      const bool admitted = admitted_ < options_.max_connections;
      if (!admitted && !make_overflow_room()) continue;
      const auto connection = std::make_shared<Connection>(std::move(socket), handler, lanes_, options_.timeouts);
      admitted_ += admitted ? 1 : 0;
      connections_.insert(connection);
      if (!admitted) overflow_.push_back(connection);
      asio::co_spawn(network_, run_connection(connection, admitted), asio::detached);
    }
  }

  /// The oldest connection goes, so that idle ones cannot keep an urgent request out.
  bool make_overflow_room() {
    if (std::ssize(overflow_) < options_.max_overflow) return true;
    const auto displaced = std::ranges::find_if(overflow_, &Connection::displace);
    if (displaced == overflow_.end()) return false;
    overflow_.erase(displaced);
    return true;
  }

  // NOLINTNEXTLINE(performance-unnecessary-value-param): the coroutine owns a share of the connection.
  asio::awaitable<void> run_connection(std::shared_ptr<Connection> connection, bool admitted) {
    try {
      // Not one co_await of a conditional expression: g++ 12 would destroy its operand twice.
      if (admitted) {
        co_await connection->serve();
      } else {
        co_await connection->serve_overflow(busy_);
      }
    } catch (const std::exception&) {  // The client left, or a file shrank while it was being sent.
    }
    connection->close();
    admitted_ -= admitted ? 1 : 0;
    connections_.erase(connection);
    std::erase(overflow_, connection);
    if (connections_.empty()) grace_timer_.cancel();
  }

  void close_after_grace() {
    if (connections_.empty()) return;
    grace_timer_.expires_after(kShutdownGrace);
    grace_timer_.async_wait([this](error_code) {
      for (const auto& connection : connections_) connection->close();
    });
  }

  ServerOptions options_;
  Error busy_{kTooManyConnections, fmt::format("All {} connections are in use. {}", options_.max_connections,
                                               options_.max_connections_advice)};
  asio::io_context network_{1};
  Lanes lanes_;
  asio::ip::tcp::acceptor acceptor_{network_};
  asio::ip::tcp::endpoint endpoint_;
  asio::steady_timer grace_timer_{network_};
  std::set<std::shared_ptr<Connection>> connections_;
  std::deque<std::shared_ptr<Connection>> overflow_;  ///< Those of them that are over the limit, oldest first.
  std::atomic<int> admitted_ = 0;
  std::thread thread_;
};

Server::Server(const ServerOptions& options) : listener_(std::make_unique<Listener>(options)) {}

Server::~Server() = default;

std::string Server::url() const {
  const auto address = listener_->endpoint().address();
  const std::string host = address.is_v6() ? "[" + address.to_string() + "]" : address.to_string();
  return fmt::format("http://{}:{}", host, listener_->endpoint().port());
}

void Server::start(Handler& handler) { listener_->start(handler); }

void Server::begin_shutdown() { listener_->begin_shutdown(); }

bool Server::busy() const { return listener_->busy(); }

void Server::stop() { listener_->stop(); }

}  // namespace stretchd::service::http
