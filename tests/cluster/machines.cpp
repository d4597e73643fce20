#include "tests/cluster/machines.hpp"

#include <csignal>
#include <fstream>

namespace stretchd::test {

Words operator+(Words first, const Words& second) {
  first.insert(first.end(), second.begin(), second.end());
  return first;
}

bool has(const std::string& text, const std::string& part) { return text.find(part) != std::string::npos; }

void await(const std::string& what, const std::function<bool()>& condition) {
  if (!wait_until(condition)) throw std::runtime_error("waited in vain for " + what);
}

Nats::Nats(Words flags) : flags_(std::move(flags)) { start(); }

void Nats::start() {
  process_ = std::make_unique<Child>(
      Words{"nats-server", "-a", "127.0.0.1", "-p", port_, "-m", "-1", "-sd", storage_ / "store"} + flags_);
  std::ignore = await_port("client connections on 127.0.0.1:");
}

void Nats::erase_storage() const { std::filesystem::remove_all(storage_ / "store"); }

std::string Nats::await_port(const std::string& announcement) const {
  await("nats-server", [&] { return has(log(), "Server is ready") || !process_->running(); });
  const std::string said = log();
  if (!has(said, announcement)) throw std::runtime_error("nats-server did not start: " + said);
  return std::to_string(std::stoi(said.substr(said.find(announcement) + announcement.size())));
}

json Nats::consumer() const {
  const std::string monitor = "http://127.0.0.1:" + await_port("monitor on 127.0.0.1:");
  return json::parse(fetch("GET", monitor + "/jsz?consumers=true&config=true").body)
      .at("/account_details/0/stream_detail/0/consumer_detail/0"_json_pointer);
}

WorkerProcess::WorkerProcess(const std::string& name, const std::string& media, const Words& flags,
                             const Words& environment)
    : Child(Words{stretchd_path(), "worker", "--worker-name", name, "--media", media, "--workers", "1"} + flags,
            {.environment = environment}) {}

std::vector<pid_t> WorkerProcess::children() const {
  std::vector<pid_t> found;
  for (const auto& entry : std::filesystem::directory_iterator("/proc")) {
    const pid_t other = std::atoi(entry.path().filename().c_str());
    if (other > 0 && other != pid() && getpgid(other) == pid()) found.push_back(other);
  }
  return found;
}

void WorkerProcess::signal_children(int number) const {
  for (const pid_t child : children()) ::kill(child, number);
}

void WorkerProcess::await_log(const std::string& part) const {
  if (!wait_until([&] { return has(err(), part); })) throw std::runtime_error("no \"" + part + "\" in " + err());
}

json listed(const Daemon& coordinator, const std::string& name) {
  const json answer = coordinator.get("/v1/workers");
  for (const json& worker : answer.at("workers")) {
    if (worker.at("name") == name) return worker;
  }
  return nullptr;
}

void await_listed(const Daemon& coordinator, const Words& names) {
  for (const std::string& name : names) await("worker " + name, [&] { return !listed(coordinator, name).is_null(); });
}

int lost_tasks(const Daemon& coordinator) {
  const std::string series = R"(stretchd_worker_faults_total{code="worker_lost"} )";
  const std::string metrics = coordinator.request("GET", "/metrics").body;
  return std::stoi(metrics.substr(metrics.find(series)).substr(series.size()));
}

}  // namespace stretchd::test
