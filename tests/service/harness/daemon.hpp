#pragma once

#include <memory>
#include <nlohmann/json.hpp>
#include <string>
#include <vector>

#include "tests/service/harness/network.hpp"
#include "tests/support/files.hpp"
#include "tests/support/process.hpp"

namespace stretchd::test {

using nlohmann::json;
using Words = std::vector<std::string>;

inline constexpr int kTinyFrames = 5;
/// A 32x16 Y4M clip. Its frame N is flat, with luma 16 + N modulo 200.
[[nodiscard]] std::string tiny_clip(int frames = kTinyFrames);
/// Stretches `input` to 16x16. `extra` is merged into the document.
[[nodiscard]] json tiny_job(const std::string& output, const std::string& input = "in.y4m",
                            const json& extra = json::object());

/// The status and the problem's code, as in "404 job_not_found".
[[nodiscard]] std::string refusal(const Message& answer);
[[nodiscard]] bool process_exists(pid_t pid);

/// A real `stretchd serve` on a free port, with folders of its own and a tiny_clip as "in.y4m". It fails the test if a
/// sanitizer reports anything in the daemon or a worker.
class Daemon {
 public:
  /// Has one worker unless `flags` say otherwise. `launcher` is a command that ends by running its arguments.
  explicit Daemon(Words flags = {}, Words launcher = {});
  ~Daemon();

  /// Starts it again on the same folders, with `more_flags` on top. Throws if it does not come up.
  void start(const Words& more_flags = {});
  /// Signals it and returns its exit status.
  int stop(int signal);
  [[nodiscard]] Words command(const Words& more_flags = {}) const;

  [[nodiscard]] Child& process() const { return *process_; }
  [[nodiscard]] std::vector<pid_t> workers() const;
  [[nodiscard]] const std::string& url() const { return url_; }
  [[nodiscard]] int port() const { return std::stoi(url_.substr(url_.rfind(':') + 1)); }
  [[nodiscard]] std::string folder() const { return root_.path(); }
  [[nodiscard]] std::string media(const std::string& name = {}) const { return root_ / ("media/" + name); }
  [[nodiscard]] std::string database() const { return root_ / "data/stretchd.db"; }

  Message request(const std::string& method, const std::string& path, const std::string& body = {},
                  Words headers = {}) const;
  /// These throw unless the daemon answers with success.
  [[nodiscard]] json get(const std::string& path) const;
  std::string submit(const json& document) const;
  [[nodiscard]] json job(const std::string& id) const { return get("/v1/jobs/" + id); }
  json await_end(const std::string& id) const { return get("/v1/jobs/" + id + "?wait=100"); }
  json run(const json& document) const { return await_end(submit(document)); }

  /// Sent with every request.
  Words default_headers;

 private:
  TempDir root_;
  Words flags_;
  Words launcher_;
  std::unique_ptr<Child> process_;
  std::string url_;
};

}  // namespace stretchd::test
