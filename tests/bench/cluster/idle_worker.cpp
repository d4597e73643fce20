// `stretchd worker` with the work taken out: idle_worker HOST:PORT SLOTS [hold]. It runs until its standard input
// closes. With `hold` its tasks report progress and never end.

#include <iostream>

#include "pipeline/core/sleep.hpp"
#include "service/cluster/agent.hpp"

namespace stretchd::service {
namespace {

class IdleWorker final : public workers::Worker {
 public:
  explicit IdleWorker(bool hold) : hold_(hold) {}

  void prepare(const std::stop_token& /*stop*/) override {}

  workers::Outcome run(const workers::Task& /*task*/, const workers::TaskEvents& events,
                       std::stop_token stop) override {
    for (std::int64_t frames = 1; hold_; ++frames) {
      events.on_progress({.frames = frames});
      if (!pipeline::sleep_unless_stopped(cluster::kReportInterval, stop)) return {};
    }
    // As after a real task, the coordinator writes the commit record through to its disk.
    return {.kind = events.on_finishing("{}") ? workers::Outcome::Kind::succeeded : workers::Outcome::Kind::stopped};
  }

 private:
  bool hold_;
};

}  // namespace
}  // namespace stretchd::service

int main(int argc, char** argv) {
  using namespace stretchd;
  if (argc < 3) return 2;
  service::jobs::MediaWatchdog media(".");
  const service::cluster::Agent agent({.servers = {{.address = argv[1]}}}, {}, media, std::stoi(argv[2]),
                                      [&] { return std::make_unique<service::IdleWorker>(argc > 3); });
  std::cin.ignore(std::numeric_limits<std::streamsize>::max());
}
