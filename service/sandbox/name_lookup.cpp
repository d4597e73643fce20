#include "service/sandbox/name_lookup.hpp"

#include <dlfcn.h>
#include <netdb.h>
#include <sys/socket.h>

#include <array>
#include <atomic>
#include <cstring>
#include <memory>
#include <optional>
#include <semaphore>
#include <string_view>

#include "service/sandbox/landlock.hpp"

namespace stretchd::service::sandbox {
namespace {

using pipeline::storage::FileDescriptor;

constexpr int kMaxConcurrentLookups = 16;
constexpr std::size_t kMaxAddresses = 32;

/// It travels with a socket of its own, on which the Answer comes back.
struct Query {
  std::array<char, 256> host{};
  int family = AF_UNSPEC;
  int flags = 0;
};

struct Answer {
  int error = 0;                                                ///< As getaddrinfo returns it.
  std::array<std::array<char, 64>, kMaxAddresses> addresses{};  ///< As text. The unused ones are empty.
};

std::atomic<int> server_descriptor = -1;

int libc_getaddrinfo(const char* host, const char* service, const addrinfo* hints, addrinfo** result) {
  static const auto original = reinterpret_cast<decltype(&getaddrinfo)>(::dlsym(RTLD_NEXT, "getaddrinfo"));
  return original(host, service, hints, result);
}

/// The arguments of sendmsg and recvmsg for a Query and its socket.
struct QueryMessage {
  Query query;
  iovec data{&query, sizeof query};
  alignas(cmsghdr) std::array<char, CMSG_SPACE(sizeof(int))> control{};
  msghdr header{
      .msg_iov = &data, .msg_iovlen = 1, .msg_control = control.data(), .msg_controllen = CMSG_LEN(sizeof(int))};

  void attach(int socket) {
    cmsghdr* rights = CMSG_FIRSTHDR(&header);
    rights->cmsg_len = CMSG_LEN(sizeof socket);
    rights->cmsg_level = SOL_SOCKET;
    rights->cmsg_type = SCM_RIGHTS;
    std::memcpy(CMSG_DATA(rights), &socket, sizeof socket);
  }

  [[nodiscard]] FileDescriptor take_socket() {
    int socket = -1;
    const cmsghdr* rights = CMSG_FIRSTHDR(&header);
    if (rights != nullptr && rights->cmsg_type == SCM_RIGHTS && rights->cmsg_len == CMSG_LEN(sizeof socket)) {
      std::memcpy(&socket, CMSG_DATA(rights), sizeof socket);
    }
    return FileDescriptor(socket);
  }
};

Answer resolve(Query query) {
  query.host.back() = '\0';
  const addrinfo hints{.ai_flags = query.flags & (AI_ADDRCONFIG | AI_V4MAPPED | AI_ALL),
                       .ai_family = query.family,
                       .ai_socktype = SOCK_STREAM};
  addrinfo* found = nullptr;
  Answer answer{libc_getaddrinfo(query.host.data(), nullptr, &hints, &found)};
  if (answer.error != 0) return answer;
  const addrinfo* each = found;
  for (auto& text : answer.addresses) {
    if (each == nullptr) break;
    ::getnameinfo(each->ai_addr, each->ai_addrlen, text.data(), text.size(), nullptr, 0, NI_NUMERICHOST);
    each = each->ai_next;
  }
  ::freeaddrinfo(found);
  return answer;
}

/// Returns once `socket` is shut down. A query that it drops is answered by the end of the query's own socket.
void serve(int socket) {
  const auto free_threads = std::make_shared<std::counting_semaphore<>>(kMaxConcurrentLookups);
  for (;;) {
    QueryMessage message;
    const ssize_t size = ::recvmsg(socket, &message.header, MSG_CMSG_CLOEXEC);
    if (size < 0) continue;
    FileDescriptor client = message.take_socket();
    if (size == 0) break;
    if (!client || !free_threads->try_acquire()) continue;
    try {
      std::thread([free_threads, query = message.query, client = std::move(client)] {
        const Answer answer = resolve(query);
        ::send(client.get(), &answer, sizeof answer, MSG_NOSIGNAL | MSG_DONTWAIT);
        free_threads->release();
      }).detach();
    } catch (const std::system_error&) {
      free_threads->release();
    }
  }
  ::shutdown(socket, SHUT_RDWR);
}

std::optional<Answer> ask_server(std::string_view host, const addrinfo& hints) {
  QueryMessage message{{.family = hints.ai_family, .flags = hints.ai_flags}};
  std::array<int, 2> ends{};
  if (host.size() >= message.query.host.size()) return std::nullopt;
  if (::socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0, ends.data()) != 0) return std::nullopt;
  const FileDescriptor ours(ends[0]);
  {
    const FileDescriptor theirs(ends[1]);
    host.copy(message.query.host.data(), host.size());
    message.attach(theirs.get());
    if (::sendmsg(server_descriptor, &message.header, MSG_NOSIGNAL) < 0) return std::nullopt;
  }
  Answer answer;
  const bool answered = ::recv(ours.get(), &answer, sizeof answer, 0) == sizeof answer;
  return answered && answer.error != EAI_SYSTEM ? std::optional(answer) : std::nullopt;
}

int look_up(const char* host, const char* service, const addrinfo* hints, addrinfo** result) {
  if (server_descriptor < 0 || host == nullptr || (hints != nullptr && (hints->ai_flags & AI_NUMERICHOST) != 0)) {
    return libc_getaddrinfo(host, service, hints, result);
  }
  addrinfo numeric = hints != nullptr ? *hints : addrinfo{};
  numeric.ai_flags |= AI_NUMERICHOST;
  if (libc_getaddrinfo(host, service, &numeric, result) == 0) return 0;
  const std::optional<Answer> answer = ask_server(host, numeric);
  if (!answer) return libc_getaddrinfo(host, service, hints, result);

  // The C library makes each entry of the list, so that freeaddrinfo can free it.
  int error = answer->error;
  *result = nullptr;
  addrinfo** end = result;
  for (const auto& address : answer->addresses) {
    if (address.front() == '\0') break;
    error = libc_getaddrinfo(address.data(), service, &numeric, end);
    while (*end != nullptr) end = &(*end)->ai_next;
  }
  return *result != nullptr ? 0 : error;
}

}  // namespace

NameLookupServer::NameLookupServer() {
  std::array<int, 2> ends{};
  if (::socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0, ends.data()) != 0) {
    throw setup_error("be given a socket for name lookups");
  }
  client_ = FileDescriptor(ends[0]);
  server_ = FileDescriptor(ends[1]);
  thread_ = std::jthread([this] { serve(server_.get()); });
}

NameLookupServer::~NameLookupServer() { ::shutdown(server_.get(), SHUT_RDWR); }

void look_up_names_through(int descriptor) { server_descriptor = descriptor; }

}  // namespace stretchd::service::sandbox

// The program's own definition takes the place of the C library's, for libcurl, libavformat and libsrt too.
// NOLINTNEXTLINE(readability-inconsistent-declaration-parameter-name): the C library's names are reserved.
extern "C" int getaddrinfo(const char* host, const char* service, const addrinfo* hints, addrinfo** result) {
  return stretchd::service::sandbox::look_up(host, service, hints, result);
}
