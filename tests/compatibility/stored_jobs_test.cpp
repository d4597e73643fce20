#include <fmt/core.h>
#include <openssl/evp.h>
#include <openssl/hmac.h>

#include <array>

#include "tests/compatibility/upgraded_daemon.hpp"
#include "tests/support/media.hpp"
#include "tests/support/numbered.hpp"

namespace stretchd::test {
namespace {

/// The signature that Standard Webhooks prescribes for a request.
std::string signature_for(const Message& request, const std::string& key) {
  const std::string text =
      fmt::format("{}.{}.{}", request.header("webhook-id"), request.header("webhook-timestamp"), request.body);
  std::array<unsigned char, 32> mac{};
  HMAC(EVP_sha256(), key.data(), static_cast<int>(key.size()), reinterpret_cast<const unsigned char*>(text.data()),
       text.size(), mac.data(), nullptr);
  std::array<unsigned char, 45> base64{};
  const int length = EVP_EncodeBlock(base64.data(), mac.data(), mac.size());
  return "v1," + std::string(base64.begin(), base64.begin() + length);
}

using StoredJobs = UpgradedDaemon;

TEST_F(StoredJobs, EndedOnesReadBackAsRelease1AnsweredThem) {
  start(0);
  const json& ended = answers.at("ended");
  ASSERT_EQ(ended.size(), 4);
  for (const json& recorded : ended) EXPECT_TRUE(extends(daemon.job(recorded.at("id")), recorded));

  json listed = daemon.get("/v1/jobs").at("jobs");
  ASSERT_EQ(listed.size(), 8);
  listed.erase(listed.begin(), listed.begin() + 4);  // The newer ones, which have not ended.
  EXPECT_TRUE(extends(listed, ended));
}

TEST_F(StoredJobs, AnIdempotencyKeyStillReplaysItsJobAndNoOther) {
  start(0);
  const json& recorded = answers.at("idempotent");
  const Words key{"Idempotency-Key: " + recorded.at("key").get<std::string>()};
  const Message answer = daemon.request("POST", "/v1/jobs", recorded.at("document").dump(), key);
  ASSERT_EQ(answer.status, 201) << answer.body;
  EXPECT_EQ(json::parse(answer.body).at("id"), recorded.at("id"));
  EXPECT_EQ(refusal(daemon.request("POST", "/v1/jobs", tiny_job("a.y4m").dump(), key)), "422 idempotency_key_reused");
}

TEST_F(StoredJobs, AQueuedOneReadsBackAsRelease1AnsweredIt) {
  start(0);
  EXPECT_TRUE(extends(daemon.job(answers.at("queued").at("id")), answers.at("queued")));
}

TEST_F(StoredJobs, AQueuedOneRunsAsItsDocumentSaysAndCallsItsWebhook) {
  start(1);
  const std::string id = answers.at("queued").at("id");
  const json job = daemon.await_end(id);
  ASSERT_EQ(job.at("state"), "succeeded") << job;
  const std::string output = daemon.media("queued.mkv");
  EXPECT_EQ(read_numbers(output), numbers_up_to(20, 25));  // 0.8 s from 1 s on.
  EXPECT_TRUE(extends(probe_stream(output), {{"codec_name", "ffv1"}, {"width", 64}, {"height", 64}}));
  EXPECT_EQ(probe_stream(output, "a:0").at("codec_name"), "flac");

  const std::vector<Message> requests = receiver.await_requests(2);  // The other is the pending one.
  const Message& request = requests.at(requests.front().body.find(id) == std::string::npos ? 1 : 0);
  EXPECT_EQ(json::parse(request.body).at("data").at("id"), id);
  EXPECT_EQ(request.header("webhook-signature"), signature_for(request, answers.at("webhook").at("secret")));
}

TEST_F(StoredJobs, OneKilledWhileNamingItsOutputSucceedsWithoutRunningAgain) {
  start(0);
  const json job = daemon.job(answers.at("committing"));
  ASSERT_EQ(job.at("state"), "succeeded") << job;
  EXPECT_TRUE(extends(job.at("outputs").at(0), {{"url", "committed.y4m"}, {"width", 8}, {"frames", 5}}));
  EXPECT_EQ(frame_times(daemon.media("committed.y4m")).size(), 5);
}

TEST_F(StoredJobs, APendingWebhookIsDeliveredWithItsIdAndAValidSignature) {
  start(0);
  const json& recorded = answers.at("webhook");
  const Message request = receiver.await_requests(1).at(0);
  EXPECT_EQ(request.header("webhook-id"), recorded.at("id"));
  EXPECT_TRUE(extends(json::parse(request.body), recorded.at("body")));
  EXPECT_EQ(request.header("webhook-signature"), signature_for(request, recorded.at("secret")));
}

using StoredSettings = UpgradedDaemon;

TEST_F(StoredSettings, TheTokenThatRelease1MadeIsStillTheToken) {
  start(0);
  EXPECT_EQ(daemon.request("GET", "/v1/jobs").status, 200);
  EXPECT_EQ(refusal(fetch("GET", daemon.url() + "/v1/jobs")), "401 unauthorized");
}

TEST_F(StoredSettings, PresetsExpandAsTheyDid) {
  start(0);
  const json& recorded = answers.at("presets");
  json listed = json::array();
  const json presets = daemon.get("/v1/presets").at("presets");
  for (const json& preset : presets) {
    if (preset.at("built_in") == false) listed.push_back(preset);
  }
  EXPECT_TRUE(extends(listed, recorded.at("listed")));
  // Exactly, since a key that an override should have displaced would be one more.
  EXPECT_EQ(daemon.job(daemon.submit(recorded.at("document"))).at("spec").at("outputs"), recorded.at("outputs"));
}

}  // namespace
}  // namespace stretchd::test
