#pragma once

// Asio and Beast are slow to compile, so this file holds its own definitions and only server.cpp includes it.

#include <fmt/core.h>

#include <array>
#include <boost/asio/awaitable.hpp>
#include <boost/asio/co_spawn.hpp>
#include <boost/asio/ip/tcp.hpp>
#include <boost/asio/post.hpp>
#include <boost/asio/redirect_error.hpp>
#include <boost/asio/steady_timer.hpp>
#include <boost/asio/thread_pool.hpp>
#include <boost/asio/use_awaitable.hpp>
#include <boost/asio/write.hpp>
#include <boost/beast/core/flat_buffer.hpp>
#include <boost/beast/http/buffer_body.hpp>
#include <boost/beast/http/parser.hpp>
#include <boost/beast/http/status.hpp>
#include <limits>
#include <utility>

#include "service/http/framing.hpp"
#include "service/http/lanes.hpp"
#include "service/http/server.hpp"

namespace stretchd::service::http {

namespace beast = boost::beast;
using boost::system::error_code;

/// One client's socket and the requests on it. Everything here runs on the network thread.
class Connection : public std::enable_shared_from_this<Connection> {
 public:
  Connection(asio::ip::tcp::socket socket, Handler& handler, Lanes& lanes, Timeouts timeouts)
      : socket_(std::move(socket)), handler_(handler), lanes_(lanes), timeouts_(timeouts) {
    error_code ignored;
    socket_.set_option(asio::ip::tcp::no_delay(true), ignored);
    peer_ = socket_.remote_endpoint(ignored).address().to_string();
  }

  /// Serves requests until either side ends the connection. Throws if the socket fails.
  asio::awaitable<void> serve() {
    bool more = co_await exchange(timeouts_.request);
    while (more) more = co_await exchange(timeouts_.idle);
    if (!request_read_) co_await linger();
  }

  /// For a connection over the limit: serves one request if it is urgent and comes at once, and else answers `busy`.
  asio::awaitable<void> serve_overflow(const Error& busy) {
    refusal_ = busy;
    co_await exchange(kOverflowWait);
    if (refusal_ && socket_.is_open()) {
      const Response response = take_refusal();
      co_await send(response, Framing());
      request_read_ = false;
    }
    if (!request_read_) co_await linger();
  }

  /// Closes an overflow connection to make room for a newer one, unless it is being served. Returns whether it did.
  bool displace() {
    if (serving_urgent_) return false;
    if (refusal_) {
      const Response response = take_refusal();
      const std::string bytes = format_head(response, "Service Unavailable", Framing()) + response.body;
      ::send(socket_.native_handle(), bytes.data(), bytes.size(), MSG_NOSIGNAL | MSG_DONTWAIT);
    }
    close();
    return true;
  }

  /// Lets the current request finish, ends any long poll or event stream, and accepts no further request.
  void begin_shutdown() {
    shutting_down_ = true;
    wake_timer_.cancel();
    if (idle_) close();
  }

  void close() {
    error_code ignored;
    socket_.close(ignored);
    wake_timer_.cancel();
    deadline_.cancel();
  }

 private:
  using Clock = std::chrono::steady_clock;
  using Parser = beast::http::request_parser<beast::http::buffer_body>;

  static constexpr std::size_t kMaxHeadBytes = std::size_t{32} << 10;
  static constexpr std::size_t kHeadReadBytes = std::size_t{4} << 10;
  static constexpr std::size_t kBlockBytes = std::size_t{128} << 10;
  static constexpr auto kOverflowWait = std::chrono::seconds(1);
  static constexpr auto kLingerTime = std::chrono::seconds(2);

  /// Reads one request, which must begin within `timeout`, and sends its response. Returns whether the connection stays
  /// open.
  asio::awaitable<bool> exchange(Clock::duration timeout) {
    idle_ = request_read_ = true;
    set_deadline(timeout);
    if (buffer_.size() == 0) co_await receive(kHeadReadBytes);
    if (buffer_.size() == 0) co_return false;
    idle_ = request_read_ = false;

    const auto started = Clock::now();
    Parser parser;
    parser.header_limit(kMaxHeadBytes);
    parser.body_limit(std::numeric_limits<std::uint64_t>::max());
    Request request;
    Response response;
    const bool overflow = refusal_.has_value();
    try {
      set_deadline(refusal_ ? kOverflowWait : timeouts_.request);
      while (!parser.is_header_done()) co_await parse_some(parser);
      request = describe(parser);
      request_read_ = parser.is_done();
      response = co_await make_response(parser, request);
    } catch (const Error& error) {
      if (!refusal_) response = handler_.refuse(request, error);
    } catch (const std::exception& error) {
      response = handler_.refuse(request, Error(kInternalError, error.what()));
    }
    if (!socket_.is_open() || refusal_) co_return false;
    handler_.observe(request, response.status, Clock::now() - started);

    Framing framing;
    framing.head_only = request.method == "HEAD";
    framing.chunked = response.stream && parser.get().version() >= 11;
    framing.keep_alive = request_read_ && parser.keep_alive() && !shutting_down_ && !response.stream && !overflow;
    co_await send(response, framing);
    co_return framing.keep_alive && !shutting_down_;
  }

  /// The one response of an overflow connection that is not served.
  Response take_refusal() {
    const Request none;
    Response response = handler_.refuse(none, std::exchange(refusal_, std::nullopt).value());
    handler_.observe(none, response.status, {});
    return response;
  }

  Request describe(const Parser& parser) {
    Request request;
    request.method = parser.get().method_string();
    request.set_target(parser.get().target());
    for (const auto& field : parser.get()) {
      std::string& value = request.headers[lower_case(field.name_string())];
      if (!value.empty()) value += ", ";
      value += field.value();
    }
    if (request.headers.contains("transfer-encoding") && lower_case(request.header("transfer-encoding")) != "chunked") {
      throw Error(kBadRequest, "The only Transfer-Encoding understood is chunked. Send the body without another.");
    }
    request.peer = peer_;
    request.wake = [weak = weak_from_this(), executor = socket_.get_executor()] {
      asio::post(executor, [weak] {
        if (const auto self = weak.lock()) self->wake();
      });
    };
    return request;
  }

  asio::awaitable<Response> make_response(Parser& parser, Request& request) {
    clear_deadline();
    const Action action = handler_.route(request);
    if (refusal_ && !action.urgent) co_return Response();
    serving_urgent_ = std::exchange(refusal_, std::nullopt).has_value();
    check_body_size(parser.content_length().value_or(0), action);
    if (action.open_sink) co_return co_await receive_upload(parser, request, action);

    const std::function<void(std::string_view)> keep = [&](std::string_view block) { request.body += block; };
    co_await read_body(parser, action, Lane::network, keep);
    Response response;
    const std::function<void()> respond = [&] { response = action.respond(request); };
    co_await lanes_.run(action.lane, respond);
    if (response.listing) {
      const std::function<void()> list = [&response] { response = std::exchange(response.listing, nullptr)(); };
      co_await lanes_.run(Lane::listing, list);
    }
    if (!response.deferred) co_return response;

    const auto until = Clock::now() + response.timeout;
    std::optional<Response> ready = response.deferred(false);
    if (!ready) watch_for_hang_up();
    while (!ready) {
      const bool woken = co_await wait_for_wake(until);
      ready = response.deferred(!woken);
    }
    co_return std::move(*ready);
  }

  asio::awaitable<Response> receive_upload(Parser& parser, const Request& request, const Action& action) {
    std::unique_ptr<BodySink> sink;
    Response response;
    const std::function<void()> open = [&] { sink = action.open_sink(request); };
    const std::function<void(std::string_view)> write = [&](std::string_view block) { sink->write(block); };
    const std::function<void()> finish = [&] { response = sink->finish(); };
    const std::function<void()> release = [&] { sink.reset(); };
    std::exception_ptr failure;
    try {
      co_await lanes_.run(action.lane, open);
      co_await read_body(parser, action, action.lane, write);
      co_await lanes_.run(action.lane, finish);
    } catch (...) {
      failure = std::current_exception();
    }
    co_await lanes_.run(action.lane, release);  // Deleting a large temporary file blocks too.
    if (failure) std::rethrow_exception(failure);
    co_return response;
  }

  asio::awaitable<void> read_body(Parser& parser, const Action& action, Lane lane,
                                  const std::function<void(std::string_view)>& consume) {
    if (parser.is_done()) co_return;
    if (parser.get().version() >= 11 && lower_case(parser.get()[beast::http::field::expect]) == "100-continue") {
      co_await write("HTTP/1.1 100 Continue\r\n\r\n");
    }
    std::string block(std::min<std::uint64_t>(kBlockBytes, parser.content_length().value_or(kBlockBytes)), '\0');
    auto& space = parser.get().body();
    const std::function<void()> pass_on = [&] { consume({block.data(), block.size() - space.size}); };
    const auto until = Clock::now() + timeouts_.request;
    for (std::uint64_t total = 0; !parser.is_done();) {
      space.data = block.data();
      space.size = block.size();
      set_deadline(action.open_sink ? timeouts_.idle : until - Clock::now());
      while (space.size > 0 && !parser.is_done()) co_await parse_some(parser);
      clear_deadline();
      total += block.size() - space.size;
      check_body_size(total, action);
      co_await lanes_.run(lane, pass_on);
    }
    request_read_ = true;
    buffer_.shrink_to_fit();
  }

  /// Feeds the parser what has arrived, or waits for more. Throws Error if the request is broken or late.
  asio::awaitable<void> parse_some(Parser& parser) {
    error_code error = beast::http::error::need_more;
    if (buffer_.size() > 0) buffer_.consume(parser.put(buffer_.data(), error));
    if (!error || error == beast::http::error::need_buffer) co_return;
    const bool incomplete = error == beast::http::error::need_more;
    if (error == beast::http::error::header_limit || (incomplete && buffer_.size() > kMaxHeadBytes)) {
      throw Error(kHeadersTooLarge, fmt::format("Keep the request's line and headers under {} bytes.", kMaxHeadBytes));
    }
    if (!incomplete) {
      throw Error(kBadRequest, fmt::format("This is not an HTTP/1.1 request: {}. Use http:// rather than https://, "
                                           "and percent-encode the spaces in a path.",
                                           error.message()));
    }
    if (co_await receive(parser.is_header_done() ? kBlockBytes : kHeadReadBytes)) co_return;
    if (!timed_out_) throw Error(kBadRequest, "The connection closed in the middle of the request. Send it again.");
    throw Error(kRequestTimeout,
                "The request did not arrive in time. Send it faster, or raise --request-timeout (--idle-timeout for an "
                "upload).");
  }

  /// Appends up to `limit` bytes to the buffer. False if none will come.
  asio::awaitable<bool> receive(std::size_t limit) {
    if (timed_out_) co_return false;
    error_code error;
    const auto space = buffer_.prepare(limit);
    buffer_.commit(co_await socket_.async_read_some(space, asio::redirect_error(asio::use_awaitable, error)));
    co_return !error;
  }

  asio::awaitable<void> send(const Response& response, Framing framing) {
    const std::string head =
        format_head(response, beast::http::obsolete_reason(beast::http::int_to_status(response.status)), framing);
    co_await write(head, framing.head_only ? std::string_view() : response.body);
    if (framing.head_only) co_return;
    if (response.file) co_await send_file(*response.file);
    if (response.stream) co_await send_stream(response, framing.chunked);
  }

  asio::awaitable<void> send_file(const FileBody& file) {
    std::string block;
    std::uint64_t position = 0;
    const std::function<void()> fetch = [&] { file.read(position, block); };
    for (; position < file.length; position += block.size()) {
      block.resize(std::min<std::uint64_t>(kBlockBytes, file.length - position));
      co_await lanes_.run(Lane::disk, fetch);
      co_await write(block);
    }
  }

  asio::awaitable<void> send_stream(const Response& response, bool chunked) {
    watch_for_hang_up();
    auto until = Clock::now() + response.timeout;
    for (bool woken = true; socket_.is_open();) {
      const StreamPart part = response.stream(!woken);
      if (!part.text.empty()) {
        const std::string bytes = chunked ? format_chunk(part.text) : part.text;
        co_await write(bytes);
      }
      if (!woken || !part.text.empty()) until = Clock::now() + response.timeout;
      if (part.last || shutting_down_) break;
      woken = co_await wait_for_wake(until);
    }
    if (chunked) co_await write("0\r\n\r\n");
  }

  asio::awaitable<void> write(std::string_view first, std::string_view second = {}) {
    const std::array<asio::const_buffer, 2> buffers{asio::buffer(first), asio::buffer(second)};
    set_deadline(timeouts_.idle * static_cast<int>(1 + (first.size() + second.size()) / (kBlockBytes + 1)), true);
    co_await asio::async_write(socket_, buffers, asio::use_awaitable);
    clear_deadline();
  }

  /// Discards input for a short time before closing. Closing with unread bytes would reset the connection, and the
  /// client might lose the error response.
  asio::awaitable<void> linger() {
    error_code ignored;
    socket_.shutdown(asio::socket_base::shutdown_send, ignored);
    set_deadline(kLingerTime);
    while (co_await receive(kMaxHeadBytes)) buffer_.clear();
  }

  void wake() {
    woken_ = true;
    wake_timer_.cancel();
  }

  /// Returns true after a wake. Returns false at `until`, on shutdown, or if the socket has closed.
  asio::awaitable<bool> wait_for_wake(Clock::time_point until) {
    if (!woken_ && !shutting_down_ && socket_.is_open()) {
      error_code ignored;
      wake_timer_.expires_at(until);
      co_await wake_timer_.async_wait(asio::redirect_error(asio::use_awaitable, ignored));
    }
    co_return std::exchange(woken_, false) && Clock::now() < until && !shutting_down_ && socket_.is_open();
  }

  /// Closes the connection if the client disconnects while its response is pending.
  void watch_for_hang_up() {
    socket_.async_wait(asio::socket_base::wait_read, [weak = weak_from_this()](error_code error) {
      const auto self = weak.lock();
      char byte = 0;
      if (error || !self || self->idle_ || !self->request_read_ || !self->socket_.is_open()) return;
      const auto peeked = ::recv(self->socket_.native_handle(), &byte, 1, MSG_PEEK | MSG_DONTWAIT);
      if (peeked == 0 || (peeked < 0 && errno != EAGAIN)) self->close();
    });
  }

  /// After `time`, reads time out. With `fatal`, the connection is closed as well.
  void set_deadline(Clock::duration time, bool fatal = false) {
    timed_out_ = false;
    deadline_.expires_after(time);
    deadline_.async_wait([weak = weak_from_this(), fatal](error_code error) {
      const auto self = weak.lock();
      if (error || !self || self->deadline_.expiry() > Clock::now()) return;
      self->timed_out_ = true;
      self->socket_.cancel(error);
      if (fatal) self->close();
    });
  }

  void clear_deadline() { deadline_.expires_at(Clock::time_point::max()); }

  asio::ip::tcp::socket socket_;
  Handler& handler_;
  Lanes& lanes_;
  Timeouts timeouts_;
  std::string peer_;
  beast::flat_buffer buffer_;
  asio::steady_timer wake_timer_{socket_.get_executor()};
  asio::steady_timer deadline_{socket_.get_executor()};
  std::optional<Error> refusal_;  ///< Set while an overflow connection has been neither served nor refused.
  bool serving_urgent_ = false;
  bool idle_ = false;          ///< Between requests.
  bool request_read_ = false;  ///< The current request has been read to its last byte.
  bool timed_out_ = false;
  bool woken_ = false;
  bool shutting_down_ = false;
};

}  // namespace stretchd::service::http
