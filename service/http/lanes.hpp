#pragma once

#include <boost/asio/awaitable.hpp>
#include <boost/asio/co_spawn.hpp>
#include <boost/asio/thread_pool.hpp>
#include <boost/asio/use_awaitable.hpp>

#include <functional>

#include "service/http/handler.hpp"

namespace stretchd::service::http {

namespace asio = boost::asio;

/// The thread pools of the lanes whose work may block.
class Lanes {
 public:
  /// Runs `work` in `lane`; the caller resumes on its own thread, with any exception.
  asio::awaitable<void> run(Lane lane, const std::function<void()>& work) {
    if (lane == Lane::network) co_return work();
    co_await asio::co_spawn(pool_of(lane), call(work), asio::use_awaitable);
  }

 private:
  static asio::awaitable<void> call(const std::function<void()>& work) { co_return work(); }

  asio::thread_pool& pool_of(Lane lane) {
    switch (lane) {
      case Lane::status: return status_;
      case Lane::query: return query_;
      case Lane::commit: return commit_;
      case Lane::submit: return submit_;
      case Lane::listing: return listing_;
      default: return disk_;
    }
  }

  asio::thread_pool status_{1};
  asio::thread_pool query_{2};
  asio::thread_pool commit_{2};
  asio::thread_pool submit_{2};
  asio::thread_pool disk_{4};
  asio::thread_pool listing_{2};
};

}  // namespace stretchd::service::http
