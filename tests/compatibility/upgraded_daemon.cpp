#include "tests/compatibility/upgraded_daemon.hpp"

#include <fmt/core.h>
#include <sqlite3.h>
#include <sys/stat.h>

#include <csignal>
#include <filesystem>
#include <memory>
#include <utility>

namespace stretchd::test {

namespace fs = std::filesystem;

UpgradedDaemon::UpgradedDaemon() {
  daemon.stop(SIGKILL);
  fs::remove_all(fs::path(daemon.database()).parent_path());
  fs::copy(release_1_path("state"), daemon.folder(), fs::copy_options::recursive);
  fs::copy(release_1_path("config.json"), daemon.folder());

  const std::string token = read_file(release_1_path("state/data/token"));
  daemon.default_headers = {"Authorization: Bearer " + token.substr(0, token.find('\n'))};

  const std::string url = receiver.url("/hook");
  sql(fmt::format("UPDATE deliveries SET url = '{}', due_ms = 1", url));
  sql(fmt::format("UPDATE jobs SET document = replace(document, '{}', '{}')", answers.at("receiver").get<std::string>(),
                  url));
}

void UpgradedDaemon::start(int workers) {
  // No copy of a file can keep its change time, so each stored plan is told that of the copy.
  for (const auto& [job, input] : {std::pair{"raw_chunks", "flat.y4m"}, std::pair{"h264_chunks", "numbered.mp4"}}) {
    sql(fmt::format("UPDATE cuts SET plan = json_replace(plan, '$.groundwork.input_stamp', '{}') WHERE job_id = '{}'",
                    stamp_of(input), answers.at(job).at("id").get<std::string>()));
  }
  daemon.start({"--config", "config.json", "--workers", std::to_string(workers)});
}

std::string UpgradedDaemon::stamp_of(const std::string& input) const {
  struct stat status = {};
  if (stat(daemon.media(input).c_str(), &status) != 0) throw std::runtime_error(input + " is missing");
  return fmt::format("{} {}.{} {}.{}", status.st_size, status.st_mtim.tv_sec, status.st_mtim.tv_nsec,
                     status.st_ctim.tv_sec, status.st_ctim.tv_nsec);
}

Words UpgradedDaemon::sql(const std::string& statement) const {
  sqlite3* handle = nullptr;
  sqlite3_open(daemon.database().c_str(), &handle);
  const std::unique_ptr<sqlite3, decltype(&sqlite3_close)> database(handle, sqlite3_close);
  sqlite3_busy_timeout(handle, static_cast<int>(kPatience.count()));
  const auto add_row = [](void* rows, int /*count*/, char** columns, char** /*names*/) {
    static_cast<Words*>(rows)->emplace_back(columns[0]);
    return 0;
  };
  Words rows;
  if (sqlite3_exec(handle, statement.c_str(), add_row, &rows, nullptr) != SQLITE_OK) {
    throw std::runtime_error(sqlite3_errmsg(handle));
  }
  return rows;
}

}  // namespace stretchd::test
