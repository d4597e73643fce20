#include "service/workers/steps.hpp"

#include <nlohmann/json.hpp>

#include "config/json.hpp"
#include "pipeline/chunks/cut_json.hpp"

namespace stretchd::service::workers {
namespace {

using config::Json;

template <class T>
Json to_nested_json(const T& value) {
  return Json::parse(pipeline::to_text(value));
}

template <class T>
T from_nested_json(const Json& json) {
  return pipeline::from_text<T>(json.dump());
}

Outcome success_with_report(pipeline::Report report) {
  return {.kind = Outcome::Kind::succeeded, .report = std::move(report)};
}

Outcome success_with_result(const char* key, const Json& value) {
  return {.kind = Outcome::Kind::succeeded, .result = config::json_text({{key, value}})};
}

Outcome begin(const Json& step, const config::Job& job, const pipeline::RunOptions& options) {
  pipeline::CutOptions chunking{step.at("job_id"), step.at("chunk_seconds"), step.at("workers"),
                                step.at("whole_because"), step.at("scrutinise_bars")};
  if (step.contains("earlier")) chunking.earlier = from_nested_json<pipeline::Cut>(step.at("earlier"));
  auto result = pipeline::run_or_cut(job, options, chunking);
  if (const pipeline::Cut* plan = std::get_if<pipeline::Cut>(&result)) {
    return success_with_result("cut", to_nested_json(*plan));
  }
  return success_with_report(std::get<pipeline::Report>(std::move(result)));
}

}  // namespace

std::string first_step(const pipeline::CutOptions& chunking) {
  Json step{{"job_id", chunking.job_id},
            {"chunk_seconds", chunking.chunk_seconds},
            {"workers", chunking.workers},
            {"whole_because", chunking.whole_because},
            {"scrutinise_bars", chunking.scrutinise_bars}};
  if (chunking.earlier) step["earlier"] = to_nested_json(*chunking.earlier);
  return config::json_text({{"begin", step}});
}

std::string part_step(const pipeline::Cut& plan, std::size_t index) {
  return config::json_text(
      {{"part", to_nested_json(pipeline::Cut{plan.job_id, plan.folder, plan.groundwork, {plan.parts.at(index)}})}});
}

std::string join_step(const pipeline::Cut& plan) { return config::json_text({{"join", to_nested_json(plan)}}); }

Outcome run_step(const std::string& step, const config::Job& job, const pipeline::RunOptions& options) {
  if (step.empty()) return success_with_report(pipeline::run_job(job, options));
  const Json json = Json::parse(step);
  try {
    if (json.contains("begin")) return begin(json.at("begin"), job, options);
    if (json.contains("join")) {
      return success_with_report(pipeline::join_parts(job, from_nested_json<pipeline::Cut>(json.at("join")), options));
    }
    const pipeline::Cut plan = from_nested_json<pipeline::Cut>(json.at("part"));
    return success_with_result("file", to_nested_json(pipeline::make_part(job, plan, plan.parts.at(0), options)));
  } catch (const pipeline::Setback& restart) {
    return success_with_result("setback", {{"reason", restart.reason}, {"remedy", restart.remedy}});
  }
}

StepResult read_result(const std::string& result) {
  const Json json = Json::parse(result);
  if (json.contains("cut")) return from_nested_json<pipeline::Cut>(json.at("cut"));
  if (json.contains("file")) return from_nested_json<pipeline::PartFile>(json.at("file"));
  const Json& restart = json.at("setback");
  return pipeline::Setback{restart.at("reason"), restart.at("remedy").get<pipeline::Setback::Remedy>()};
}

}  // namespace stretchd::service::workers
