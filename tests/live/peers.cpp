#include "tests/live/peers.hpp"

#include <fmt/core.h>
#include <unistd.h>

#include <fstream>
#include <iterator>
#include <sstream>

namespace stretchd::test {
namespace {

bool table_has(const char* path, const std::string& text) {
  std::ifstream table(path);
  for (std::string line; std::getline(table, line);) {
    if (line.find(text) != std::string::npos) return true;
  }
  return false;
}

Words split(const std::string& line) {
  std::istringstream words(line);
  return {std::istream_iterator<std::string>(words), {}};
}

std::string signal_arguments(const TestSignal& signal, const char* pace) {
  constexpr std::string_view kPulse = "lt(mod(t+0.001,1),0.2)";
  std::string line = fmt::format("{} -f lavfi -i color=gray:s={}x{}:r={},drawbox=c=white:t=fill:enable='{}' ", pace,
                                 signal.size.width, signal.size.height, signal.frame_rate, kPulse);
  if (!signal.audio.empty()) {
    line += fmt::format("{} -f lavfi -i aevalsrc='0.5*sin(2*PI*1000*t)*{}':{} -c:a aac -aac_coder fast ", pace, kPulse,
                        signal.audio);
  }
  return line + fmt::format("-c:v libx264 -preset veryfast -tune zerolatency -threads 1 -g {} -sc_threshold 0 ",
                            signal.frame_rate);
}

std::filesystem::path find_nginx() {
  const std::string found = run_shell("PATH=$PATH:/usr/sbin command -v nginx").out;
  if (found.empty()) throw std::runtime_error("Install Debian's nginx and libnginx-mod-rtmp, or run scripts/test.");
  return found.substr(0, found.find('\n'));
}

void await_server(Child& server, int port, const std::string& packages) {
  const std::string listening = fmt::format(" 0100007F:{:04X} 00000000:0000 0A", port);
  if (wait_until([&] { return table_has("/proc/net/tcp", listening) || !server.running(); }) && server.running()) {
    return;
  }
  throw std::runtime_error(fmt::format("A server did not start. It needs Debian's {}.\n{}", packages, server.err()));
}

}  // namespace

void await_listener(int port) {
  const std::string address = fmt::format(" 0100007F:{:04X} 00000000:0000", port);
  if (!wait_until([&] { return table_has("/proc/net/tcp", address + " 0A") || table_has("/proc/net/udp", address); })) {
    throw std::runtime_error(fmt::format("Nothing listens on 127.0.0.1:{}.", port));
  }
}

std::string loopback(const std::string& scheme, int port, const std::string& rest) {
  return fmt::format("{}://127.0.0.1:{}{}", scheme, port, rest);
}

std::string udp_url(int port) { return loopback("udp", port, "?localaddr=127.0.0.1&pkt_size=1316"); }

std::string write_test_signal(const std::string& path, int seconds, const TestSignal& signal) {
  ffmpeg(fmt::format("{} -t {} {}", signal_arguments(signal, ""), seconds, path));
  return path;
}

std::unique_ptr<Child> publish(const std::string& target, const TestSignal& signal) {
  return std::make_unique<Child>(
      split(fmt::format("ffmpeg -v error -nostdin {} -flush_packets 1 {}", signal_arguments(signal, "-re"), target)));
}

std::unique_ptr<Child> play(const std::string& url, const std::string& file, int seconds) {
  return std::make_unique<Child>(
      split(fmt::format("ffmpeg -v error -nostdin -analyzeduration 2500000 -i {} -c copy -flush_packets 1 {} {}", url,
                        seconds > 0 ? fmt::format("-frames:v {}", 25 * seconds) : "", file)));
}

RtmpServer::RtmpServer() { start(); }

void RtmpServer::start() {
  const std::filesystem::path nginx = find_nginx();
  const std::string module = nginx.parent_path() / "../lib/nginx/modules/ngx_rtmp_module.so";
  write_file(folder_ / "nginx.conf", fmt::format(R"(
      load_module {}; daemon off; master_process off; pid nginx.pid; error_log stderr;
      events {{}}
      rtmp {{ access_log off; server {{ listen 127.0.0.1:{}; application live {{ live on; idle_streams off; }} }} }})",
                                                 module, port_));
  process_ = std::make_unique<Child>(Words{nginx, "-e", "stderr", "-p", folder_.path(), "-c", "nginx.conf"});
  await_server(*process_, port_, "nginx and libnginx-mod-rtmp");
}

RtspCamera::RtspCamera() {
  const std::string clip = write_test_signal(folder_ / "camera.mp4", 60, {.audio = ""});
  process_ = std::make_unique<Child>(
      Words{"/usr/bin/python3", STRETCHD_LIVE_TESTS "/rtsp_server.py", std::to_string(port_), clip});
  await_server(*process_, port_, "python3-gi, gir1.2-gst-rtsp-server-1.0 and gstreamer1.0-plugins-good");
}

json LiveDaemon::await(const std::string& id, const std::string& pointer,
                       const std::function<bool(const json&)>& is_met) const {
  const json::json_pointer place(pointer);
  for (const auto deadline = std::chrono::steady_clock::now() + kPatience;;) {
    json seen = get("/v1/jobs/" + id + "?wait=0.1");
    if (seen.contains(place) && is_met(seen[place])) return seen;
    if (!seen["finished_at"].is_null() || std::chrono::steady_clock::now() > deadline) {
      throw std::runtime_error(fmt::format("Waited in vain for {} of {}", pointer, seen.dump()));
    }
  }
}

json LiveDaemon::await_value(const std::string& id, const std::string& pointer, const json& wanted) const {
  return await(id, pointer, [&](const json& value) { return value == wanted; });
}

json LiveDaemon::await_at_least(const std::string& id, const std::string& pointer, double minimum) const {
  return await(id, pointer, [&](const json& value) { return value.get<double>() >= minimum; });
}

json LiveDaemon::await_more_frames(const std::string& id, int count, int index) const {
  const std::string pointer = fmt::format("/outputs/{}/frames", index);
  return await_at_least(id, pointer, job(id).value(json::json_pointer(pointer), 0) + count);
}

json LiveDaemon::cancel(const std::string& id) const {
  request("POST", "/v1/jobs/" + id + "/cancel");
  return await_end(id);
}

json small_output(const std::string& url, const json& extra) {
  json output{{"url", url}, {"width", 160}, {"height", 90}, {"video", {{"frame_rate", 25}}}};
  output.merge_patch(extra);
  return output;
}

json live_job(const std::string& url, const std::vector<json>& outputs, const json& input) {
  json job{{"input", {{"url", url}, {"live", true}}}, {"outputs", outputs}};
  job["input"].merge_patch(input);
  return job;
}

}  // namespace stretchd::test
