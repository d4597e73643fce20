#include <fmt/core.h>

#include "tests/compatibility/recorded.hpp"
#include "tests/service/harness/daemon.hpp"
#include "tests/support/ports.hpp"

namespace stretchd::test {
namespace {

/// The first line of `text`, after its very first, that begins with `start`; empty if there is none.
std::string line_beginning(const std::string& start, const std::string& text) {
  const std::size_t at = text.find('\n' + start);
  return at == std::string::npos ? "" : text.substr(at + 1, text.find('\n', at + 1) - at - 1);
}

TEST(ReleasedRoutes, EachAnswersItsMethodAndTakesItsParameters) {
  const Daemon daemon;
  daemon.run(tiny_job("a.y4m"));
  const std::string id = daemon.run(tiny_job("b.y4m")).at("id");
  const std::string cursor = daemon.get("/v1/jobs?limit=1").at("next_cursor");
  const std::string link = json::parse(daemon.request("POST", "/v1/links/in.y4m").body).at("url");

  const json names = release_1_json("names/http.json");
  for (const json& route : names.at("routes")) {
    const std::string method = route.at(0);
    const std::string path = filled(route.at(1), {{"JOB", id}, {"CURSOR", cursor}, {"LINK", link}});
    const Message answer = daemon.request(method, path, method == "POST" ? tiny_job("c.y4m").dump() : "");
    EXPECT_EQ(answer.status, route.at(2)) << route << answer.body;
  }
}

TEST(ReleasedMetrics, EachIsExportedWithItsTypeAndLabels) {
  // Some exist only in a cluster, or while a live job has a picture. The cluster's server need not answer.
  const Daemon daemon({"--nats", fmt::format("nats://127.0.0.1:{}", reserve_port())});
  daemon.submit(tiny_job("live.ts", "in.y4m", {{"input", {{"live", true}}}}));
  std::string text;
  ASSERT_TRUE(wait_until([&] {
    text = daemon.request("GET", "/metrics").body;
    return text.find("output=\"0\"") != std::string::npos && !line_beginning("stretchd_nats_connected", text).empty();
  })) << text;

  const json names = release_1_json("names/http.json");
  for (const auto& [short_name, listed] : names.at("metrics").items()) {
    const std::string name = "stretchd_" + short_name;
    const std::string type = listed.at(0);
    EXPECT_EQ(line_beginning(fmt::format("# TYPE {} ", name), text), fmt::format("# TYPE {} {}", name, type));
    const std::string sample = line_beginning(name + (type == "histogram" ? "_count{" : "{"), text);
    for (std::size_t i = 1; i < listed.size(); ++i) {
      const std::string label = listed.at(i);
      EXPECT_NE(filled(sample, {{"{", ","}}).find(fmt::format(",{}=", label)), std::string::npos)
          << name << " lacks " << label;
    }
  }
}

}  // namespace
}  // namespace stretchd::test
