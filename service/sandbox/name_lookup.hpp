#pragma once

#include <thread>

#include "pipeline/storage/descriptor.hpp"

/// The daemon looks up host names for its workers. A confined process loses /etc/resolv.conf and /etc/hosts when they
/// are replaced by rename, as NetworkManager does, and a live job must still be able to reconnect after that.
namespace stretchd::service::sandbox {

/// The daemon's side. Each lookup has a thread of its own, so a slow one delays no other.
class NameLookupServer {
 public:
  /// Throws Error.
  NameLookupServer();
  ~NameLookupServer();

  /// The socket that workers inherit.
  [[nodiscard]] int client_descriptor() const { return client_.get(); }

 private:
  pipeline::storage::FileDescriptor client_;
  pipeline::storage::FileDescriptor server_;
  std::jthread thread_;
};

/// From now on, getaddrinfo in this process and in all its libraries asks the server behind `descriptor`. If the server
/// gives no answer, the C library looks the name up itself.
void look_up_names_through(int descriptor);

}  // namespace stretchd::service::sandbox
