#include "config/guessed_comments.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <optional>
#include <string>

#include "config/json.hpp"
#include "config/json_comments.hpp"
#include "config/text_file.hpp"

namespace stretchd::config {
namespace {

/// Each other reading parses the whole document again. One that needs more than this is refused unchecked.
constexpr std::size_t kMaxRereadBytes = 8 << 20;
constexpr std::string_view kAdvice =
    "`curl -d` joins lines: send it with `curl --data-binary @FILE`, or write /* comments */.";

/// The first output that `job` may overwrite and `other` may not.
std::optional<std::size_t> extra_overwrite(const Job& job, const Job& other) {
  for (std::size_t index = 0; index < job.outputs.size(); ++index) {
    const Output& output = job.outputs[index];
    const auto same = [&](const Output& each) { return each.overwrite && each.url == output.url; };
    if (output.overwrite && std::ranges::none_of(other.outputs, same)) return index;
  }
  return std::nullopt;
}

void refuse_guessed_overwrite(const StrictJson& json, const Job& job,
                              const std::function<Job(std::string_view)>& read) {
  const std::optional<std::size_t> first_overwrite = extra_overwrite(job, Job());
  if (!first_overwrite) return;
  const auto doubt_if_ended = [&](std::size_t guessed, std::size_t end) -> std::optional<std::size_t> {
    try {
      return extra_overwrite(job, read(std::string(json.text).erase(guessed, end - guessed)));
    } catch (const Error&) {
      return std::nullopt;  // The author cannot have meant this reading.
    }
  };
  std::size_t reread_bytes = 0;
  for (std::size_t index = 0; index < json.guesses.size(); ++index) {
    for (const std::size_t end : other_comment_ends(json, index)) {
      reread_bytes += json.text.size();
      const auto output =
          reread_bytes > kMaxRereadBytes ? first_overwrite : doubt_if_ended(json.guesses[index].end, end);
      if (!output) continue;
      throw Error(kMalformedJson,
                  fmt::format("The document is all on one line, so the overwrite of outputs[{}] may be part of a // "
                              "comment. {}",
                              *output, kAdvice),
                  fmt::format("/outputs/{}/overwrite", *output));
    }
  }
}

}  // namespace

void check_guessed_comments(std::string_view bytes, Job& job, const std::function<Job(std::string_view)>& read) {
  const StrictJson json = to_strict_json(without_end_marks(to_utf8(bytes)));
  if (json.guesses.empty()) return;
  refuse_guessed_overwrite(json, job, read);
  job.warnings.push_back(fmt::format(
      "The document is all on one line, so the end of {} had to be guessed, and a key that was commented "
      "out may be in effect. {}",
      json.guesses.size() == 1 ? "a // comment" : fmt::format("{} // comments", json.guesses.size()), kAdvice));
}

}  // namespace stretchd::config
