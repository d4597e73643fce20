#include "tests/service/harness/daemon.hpp"

#include <fmt/core.h>
#include <gtest/gtest.h>

#include <csignal>
#include <cstdlib>
#include <fstream>
#include <sstream>

namespace stretchd::test {
namespace {

/// In the media folder, the one place where a worker can write.
constexpr const char* kSanitizerReport = "sanitizer-report";

struct ProcessState {
  char state = 'X';
  pid_t parent = 0;
};

ProcessState state_of(pid_t pid) {
  std::string line;
  std::getline(std::ifstream(fmt::format("/proc/{}/stat", pid)), line);
  ProcessState found;
  std::istringstream(line.substr(line.rfind(')') + 1)) >> found.state >> found.parent;
  return found;
}

json expect_status(int status, const Message& answer) {
  if (answer.status != status) throw std::runtime_error(fmt::format("answered {}: {}", answer.status, answer.body));
  return json::parse(answer.body);
}

}  // namespace

std::string tiny_clip(int frames) {
  std::string clip = "YUV4MPEG2 W32 H16 F25:1 Ip A1:1 C420mpeg2\n";
  for (int i = 0; i < frames; ++i) {
    clip += "FRAME\n" + std::string(32 * 16, static_cast<char>(16 + i % 200)) + std::string(32 * 8, '\x80');
  }
  return clip;
}

json tiny_job(const std::string& output, const std::string& input, const json& extra) {
  json job{{"input", {{"url", input}}},
           {"outputs", {{{"url", output}, {"width", 16}, {"height", 16}, {"scaling", "stretch"}}}}};
  job.merge_patch(extra);
  return job;
}

std::string refusal(const Message& answer) {
  const bool problem = answer.header("content-type") == "application/problem+json";
  return fmt::format("{} {}", answer.status, problem ? json::parse(answer.body).value("code", "") : answer.body);
}

bool process_exists(pid_t pid) {
  const char state = state_of(pid).state;
  return state != 'X' && state != 'Z';
}

Daemon::Daemon(Words flags, Words launcher) : flags_(std::move(flags)), launcher_(std::move(launcher)) {
  write_file(media("in.y4m"), tiny_clip());
  start();
}

Daemon::~Daemon() {
  process_.reset();
  std::error_code ignored;
  for (const auto& entry : std::filesystem::directory_iterator(media(), ignored)) {
    if (entry.path().stem() == kSanitizerReport) ADD_FAILURE() << std::ifstream(entry.path()).rdbuf();
  }
}

Words Daemon::command(const Words& more_flags) const {
  Words flags = flags_;
  flags.insert(flags.end(), more_flags.begin(), more_flags.end());
  Words words = launcher_;
  words.insert(words.end(), {stretchd_path(), "serve"});
  words.insert(words.end(), flags.begin(), flags.end());
  return words;
}

void Daemon::start(const Words& more_flags) {
  const char* inherited = std::getenv("TSAN_OPTIONS");
  const Words environment{
      "STRETCHD_LISTEN=127.0.0.1:0", "STRETCHD_WORKERS=1",
      fmt::format("TSAN_OPTIONS={} log_path={}", inherited == nullptr ? "" : inherited, media(kSanitizerReport))};
  process_ = std::make_unique<Child>(command(more_flags), ProcessOptions{folder(), environment});
  const auto listens = [](const std::string& out) { return out.find("http://") != out.npos && out.ends_with('\n'); };
  if (!wait_until([&] { return listens(process_->out()) || !process_->running(); }) || !process_->running()) {
    throw std::runtime_error("the daemon did not start: " + process_->err());
  }
  const std::string line = process_->out();
  const std::size_t start = line.find("http://");
  url_ = line.substr(start, line.find_first_of("\"\n", start) - start);
}

int Daemon::stop(int signal) {
  process_->signal(signal);
  return process_->wait();
}

std::vector<pid_t> Daemon::workers() const {
  std::vector<pid_t> children;
  for (const auto& entry : std::filesystem::directory_iterator("/proc")) {
    const pid_t pid = std::atoi(entry.path().filename().c_str());
    if (pid > 0 && state_of(pid).parent == process_->pid() && process_exists(pid)) children.push_back(pid);
  }
  return children;
}

Message Daemon::request(const std::string& method, const std::string& path, const std::string& body,
                        Words headers) const {
  headers.insert(headers.end(), default_headers.begin(), default_headers.end());
  return fetch(method, url_ + path, body, headers);
}

json Daemon::get(const std::string& path) const { return expect_status(200, request("GET", path)); }

std::string Daemon::submit(const json& document) const {
  return expect_status(201, request("POST", "/v1/jobs", document.dump())).at("id");
}

}  // namespace stretchd::test
