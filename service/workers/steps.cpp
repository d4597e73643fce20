#include "service/workers/steps.hpp"

#include <nlohmann/json.hpp>

#include "config/json.hpp"
#include "pipeline/jobs/chunks/chunk_json.hpp"
#include "pipeline/jobs/run.hpp"

namespace stretchd::service::workers {
namespace {

using config::Json;

template <class T>
Json to_nested_json(const T& value) {
  return Json::parse(pipeline::jobs::chunks::to_text(value));
}

template <class T>
T from_nested_json(const Json& json) {
  return pipeline::jobs::chunks::from_text<T>(json.dump());
}

Outcome success_with_result(const char* key, const Json& value) {
  return {.kind = Outcome::Kind::succeeded, .result = config::json_text({{key, value}})};
}

Outcome outcome_of(const pipeline::Report& report) { return {.kind = Outcome::Kind::succeeded, .report = report}; }
Outcome outcome_of(const pipeline::jobs::chunks::ChunkPlan& plan) {
  return success_with_result("cut", to_nested_json(plan));
}
Outcome outcome_of(const pipeline::jobs::chunks::PartFile& file) {
  return success_with_result("file", to_nested_json(file));
}
Outcome outcome_of(const pipeline::jobs::file::RestartRequest& restart) {
  return success_with_result("setback", {{"reason", restart.reason}, {"remedy", restart.remedy}});
}

template <class... Results>
Outcome outcome_of(const std::variant<Results...>& result) {
  return std::visit([](const auto& value) { return outcome_of(value); }, result);
}

Outcome begin(const Json& step, const config::Job& job, const pipeline::RunOptions& options) {
  pipeline::jobs::chunks::ChunkOptions chunking{step.at("job_id"), step.at("chunk_seconds"), step.at("workers"),
                                                step.at("whole_because"), step.at("scrutinise_bars")};
  if (step.contains("earlier"))
    chunking.earlier = from_nested_json<pipeline::jobs::chunks::ChunkPlan>(step.at("earlier"));
  return outcome_of(pipeline::jobs::run_or_split(job, options, chunking));
}

}  // namespace

std::string first_step(const pipeline::jobs::chunks::ChunkOptions& chunking) {
  Json step{{"job_id", chunking.job_id},
            {"chunk_seconds", chunking.chunk_seconds},
            {"workers", chunking.workers},
            {"whole_because", chunking.unsplit_reason},
            {"scrutinise_bars", chunking.scan_every_frame}};
  if (chunking.earlier) step["earlier"] = to_nested_json(*chunking.earlier);
  return config::json_text({{"begin", step}});
}

std::string part_step(const pipeline::jobs::chunks::ChunkPlan& plan, std::size_t index) {
  return config::json_text({{"part", to_nested_json(pipeline::jobs::chunks::ChunkPlan{
                                         plan.job_id, plan.folder, plan.context, {plan.parts.at(index)}})}});
}

std::string join_step(const pipeline::jobs::chunks::ChunkPlan& plan) {
  return config::json_text({{"join", to_nested_json(plan)}});
}

Outcome run_step(const std::string& step, const config::Job& job, const pipeline::RunOptions& options,
                 pipeline::jobs::chunks::InputCache& inputs) {
  const Json json = step.empty() ? Json::object() : Json::parse(step);
  if (!json.contains("part")) inputs.clear();
  if (step.empty()) return outcome_of(pipeline::jobs::run_job(job, options));
  if (json.contains("begin")) return begin(json.at("begin"), job, options);
  if (json.contains("join"))
    return outcome_of(pipeline::jobs::chunks::join_parts(
        job, from_nested_json<pipeline::jobs::chunks::ChunkPlan>(json.at("join")), options));
  const auto plan = from_nested_json<pipeline::jobs::chunks::ChunkPlan>(json.at("part"));
  return outcome_of(pipeline::jobs::chunks::make_part(job, plan, plan.parts.at(0), options, inputs));
}

StepResult read_result(const std::string& result) {
  const Json json = Json::parse(result);
  if (json.contains("cut")) return from_nested_json<pipeline::jobs::chunks::ChunkPlan>(json.at("cut"));
  if (json.contains("file")) return from_nested_json<pipeline::jobs::chunks::PartFile>(json.at("file"));
  const Json& restart = json.at("setback");
  return pipeline::jobs::file::RestartRequest{restart.at("reason"),
                                              restart.at("remedy").get<pipeline::jobs::file::RestartRequest::Remedy>()};
}

}  // namespace stretchd::service::workers
