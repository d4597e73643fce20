#include "service/report/live_events.hpp"

#include "config/redact.hpp"

namespace stretchd::service {

std::vector<LiveNews> live_news(const pipeline::Progress& before, const pipeline::Progress& now) {
  if (!now.live) return {};
  const pipeline::LiveStatus& live = *now.live;
  pipeline::LiveStatus earlier = before.live.value_or(pipeline::LiveStatus());
  earlier.outputs.resize(live.outputs.size());

  std::vector<LiveNews> news;
  if (!live.error.empty() && live.error != earlier.error) {
    news.push_back({"input down", {}, config::redact_text(live.error), true});
  }
  if (live.signal != earlier.signal) {
    const bool lost = live.signal != pipeline::Signal::present;
    news.push_back({.event = lost ? "signal lost" : "signal present", .bad = lost});
  }
  for (std::size_t i = 0; i < live.outputs.size(); ++i) {
    const pipeline::LiveOutputStatus& output = live.outputs[i];
    if (output.connected && !earlier.outputs[i].connected) news.push_back({"output connected", i});
    if (!output.error.empty() && output.error != earlier.outputs[i].error) {
      news.push_back({"output down", i, config::redact_text(output.error), true});
    }
  }
  return news;
}

}  // namespace stretchd::service
