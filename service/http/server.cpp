#include "service/http/server.hpp"

#include <atomic>
#include <boost/asio/detached.hpp>
#include <boost/asio/io_context.hpp>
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
    wind_down();
    asio::post(network_, [this] { call_last(); });
    thread_.join();
  }

  void wind_down() {
    asio::post(network_, [this] {
      error_code ignored;
      acceptor_.close(ignored);
      for (const auto& connection : connections_) connection->wind_down();
    });
  }

  [[nodiscard]] bool busy() const { return admitted_ > 0; }

 private:
  static constexpr auto kLastCall = std::chrono::seconds(1);
  static constexpr auto kAcceptPause = std::chrono::milliseconds(50);
  /// How many clients past the limit are told why at one time; any more are just disconnected.
  static constexpr int kMaxTurnedAway = 64;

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
      } else if (std::ssize(connections_) < options_.max_connections + kMaxTurnedAway) {
        const auto connection = std::make_shared<Connection>(std::move(socket), handler, lanes_, options_.timeouts);
        const bool admitted = admitted_ < options_.max_connections;
        admitted_ += admitted ? 1 : 0;
        connections_.insert(connection);
        asio::co_spawn(network_, attend(connection, admitted), asio::detached);
      }
    }
  }

  // NOLINTNEXTLINE(performance-unnecessary-value-param): the coroutine owns a share of the connection.
  asio::awaitable<void> attend(std::shared_ptr<Connection> connection, bool admitted) {
    try {
      // Not one co_await of a conditional expression: g++ 12 would destroy its operand twice.
      if (admitted) {
        co_await connection->serve();
      } else {
        co_await connection->turn_away(busy_);
      }
    } catch (const std::exception&) {  // The client left or a file shrank in mid-answer: only closing is left to do.
    }
    connection->close();
    admitted_ -= admitted ? 1 : 0;
    connections_.erase(connection);
    if (connections_.empty()) last_call_.cancel();
  }

  void call_last() {
    if (connections_.empty()) return;
    last_call_.expires_after(kLastCall);
    last_call_.async_wait([this](error_code) {
      for (const auto& connection : connections_) connection->close();
    });
  }

  ServerOptions options_;
  Error busy_{kTooManyConnections, fmt::format("All {} connections are in use. Try again, or raise --max-connections.",
                                               options_.max_connections)};
  asio::io_context network_{1};
  Lanes lanes_;
  asio::ip::tcp::acceptor acceptor_{network_};
  asio::ip::tcp::endpoint endpoint_;
  asio::steady_timer last_call_{network_};
  std::set<std::shared_ptr<Connection>> connections_;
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

void Server::wind_down() { listener_->wind_down(); }

bool Server::busy() const { return listener_->busy(); }

void Server::stop() { listener_->stop(); }

}  // namespace stretchd::service::http
