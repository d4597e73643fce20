#include <set>

#include "tests/compatibility/recorded.hpp"
#include "tests/service/harness/daemon.hpp"
#include "tests/support/ports.hpp"

namespace stretchd::test {
namespace {

/// A daemon that accepts jobs but runs none.
class ReleasedJobKeys : public testing::Test {
 protected:
  /// How the daemon understood `document`.
  [[nodiscard]] json spec_of(const json& document) const { return daemon.job(daemon.submit(document)).at("spec"); }

  const json names = release_1_json("names/job.json");
  const Daemon daemon{{"--workers", "0", "--live-workers", "0", "--allow-host", "127.0.0.1"}};
};

TEST_F(ReleasedJobKeys, EachIsAcceptedAndComesBackInTheSpec) {
  write_file(daemon.media("in.yuv"), std::string(16 * 8 * 3 / 2, '\x80'));
  const std::string port = std::to_string(reserve_port());
  for (const json& listed : names.at("documents")) {
    const json document = json::parse(filled(listed.dump(), {{"PORT", port}}));
    // The list has the secret as a spec shows it, which cannot be submitted.
    json sent = document;
    if (sent.contains("webhook")) sent["webhook"]["secret"] = "a secret";
    EXPECT_TRUE(extends(spec_of(sent), document));
  }
}

TEST_F(ReleasedJobKeys, EachValueIsAcceptedAndMeansTheSameAsItsAliasesAlone) {
  for (const auto& [pointer, meanings] : names.at("choices").items()) {
    std::set<json> specs;
    for (const json& words : meanings) {
      SCOPED_TRACE(pointer + " = " + words.dump());
      std::set<json> specs_of_aliases;
      for (const json& word : words) {
        json document = tiny_job("a.mkv");
        document[json::json_pointer(pointer)] = word;
        specs_of_aliases.insert(spec_of(document));
      }
      EXPECT_EQ(specs_of_aliases.size(), 1);
      EXPECT_TRUE(specs.insert(*specs_of_aliases.begin()).second) << "it now means the same as another value";
    }
  }
}

TEST_F(ReleasedJobKeys, EachExtensionPicksItsContainer) {
  for (const auto& [extension, format] : names.at("extensions").items()) {
    const Message answer = daemon.request("POST", "/v1/plan", tiny_job("a." + extension).dump());
    ASSERT_EQ(answer.status, 200) << answer.body;
    EXPECT_EQ(json::parse(answer.body).at("outputs").at(0).at("format"), format) << extension;
  }
}

TEST_F(ReleasedJobKeys, EachBuiltInPresetGivesItsSizeAndNothingElse) {
  for (const auto& [name, size] : names.at("presets").items()) {
    const json spec = spec_of({{"input", {{"url", "in.y4m"}}}, {"outputs", {{{"url", "a.mp4"}, {"preset", name}}}}});
    const json by_size = {{"url", "a.mp4"}, {"width", size.at(0)}, {"height", size.at(1)}};
    EXPECT_EQ(spec, spec_of({{"input", {{"url", "in.y4m"}}}, {"outputs", json::array({by_size})}})) << name;
  }
}

}  // namespace
}  // namespace stretchd::test
