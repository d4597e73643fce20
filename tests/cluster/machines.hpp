#pragma once

#include <functional>
#include <memory>

#include "tests/service/harness/daemon.hpp"
#include "tests/support/ports.hpp"

namespace stretchd::test {

[[nodiscard]] Words operator+(Words first, const Words& second);
[[nodiscard]] bool has(const std::string& text, const std::string& part);
/// Throws, naming `what`, if `condition` never comes to hold.
void await(const std::string& what, const std::function<bool()>& condition);

/// A real nats-server on a free port of 127.0.0.1.
class Nats {
 public:
  explicit Nats(Words flags = {"-js"});

  void kill() { process_.reset(); }
  /// Starts it again on the same port and storage.
  void start();
  void erase_storage() const;

  [[nodiscard]] std::string address() const { return "127.0.0.1:" + port_; }
  [[nodiscard]] std::string url() const { return "nats://" + address(); }
  [[nodiscard]] std::string log() const { return process_->err(); }
  /// What its monitor says of the workers' consumer.
  [[nodiscard]] json consumer() const;

 private:
  [[nodiscard]] std::string await_port(const std::string& announcement) const;

  TempDir storage_;
  Words flags_;
  std::string port_ = std::to_string(reserve_port());
  std::unique_ptr<Child> process_;
};

/// A real `stretchd worker` with one slot.
class WorkerProcess : public Child {
 public:
  WorkerProcess(const std::string& name, const std::string& media, const Words& flags, const Words& environment = {});

  /// Its sandboxed processes, which do the work.
  [[nodiscard]] std::vector<pid_t> children() const;
  void signal_children(int number) const;
  void await_log(const std::string& part) const;
};

/// The entry of /v1/workers with this name; null if there is none.
[[nodiscard]] json listed(const Daemon& coordinator, const std::string& name);
void await_listed(const Daemon& coordinator, const Words& names);
/// How many tasks have been taken from a worker that fell silent.
[[nodiscard]] int lost_tasks(const Daemon& coordinator);

}  // namespace stretchd::test
