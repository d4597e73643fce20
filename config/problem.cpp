#include "config/problem.hpp"

#include <nlohmann/json.hpp>

#include "config/redact.hpp"

namespace stretchd::config {

Json problem_json(const Error& error) {
  const ErrorKind& kind = error.kind();
  Json problem;
  problem["type"] = "urn:stretchd:error:" + std::string(kind.code);
  problem["title"] = std::string(kind.title);
  problem["status"] = kind.status;
  problem["code"] = std::string(kind.code);
  problem["detail"] = redact_text(error.what());
  if (!error.pointer().empty()) problem["pointer"] = error.pointer();
  problem["retryable"] = error.retryable();
  if (error.peer_status() != 0) problem["peer_status"] = error.peer_status();
  return problem;
}

std::string problem_field(const std::string& problem, const char* name) {
  const auto parsed = Json::parse(problem, nullptr, false);
  return parsed.contains(name) && parsed[name].is_string() ? parsed[name].get<std::string>() : "";
}

}  // namespace stretchd::config
