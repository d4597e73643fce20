#include "service/report/live_events.hpp"

#include "config/redact.hpp"

namespace stretchd::service::report {

std::vector<LiveEvent> live_events(const pipeline::Progress& before, const pipeline::Progress& now) {
  if (!now.live) return {};
  const pipeline::LiveStatus& live = *now.live;
  pipeline::LiveStatus earlier = before.live.value_or(pipeline::LiveStatus());
  earlier.outputs.resize(live.outputs.size());

  std::vector<LiveEvent> events;
  if (!live.error.empty() && live.error != earlier.error) {
    events.push_back({"input down", {}, config::redact_text(live.error), true});
  }
  if (live.signal != earlier.signal) {
    const bool lost = live.signal != pipeline::Signal::present;
    events.push_back({.name = lost ? "signal lost" : "signal present", .is_problem = lost});
  }
  for (std::size_t i = 0; i < live.outputs.size(); ++i) {
    const pipeline::LiveOutputStatus& output = live.outputs[i];
    if (output.connected && !earlier.outputs[i].connected) events.push_back({"output connected", i});
    if (!output.error.empty() && output.error != earlier.outputs[i].error) {
      events.push_back({"output down", i, config::redact_text(output.error), true});
    }
  }
  return events;
}

}  // namespace stretchd::service::report
