#include "service/app/cli/batch.hpp"

#include <fmt/core.h>
#include <sys/stat.h>

#include <algorithm>
#include <filesystem>
#include <set>

#include "config/spelling.hpp"
#include "pipeline/codec/container.hpp"
#include "pipeline/storage/errors.hpp"
#include "pipeline/storage/location.hpp"
#include "service/app/cli/exit_code.hpp"

namespace stretchd::service::app::cli {
namespace {

namespace fs = std::filesystem;
using config::lower_case;
using config::quote;

bool is_folder(const std::string& path) {
  std::error_code ignored;
  return path.ends_with('/') || (path != "-" && fs::is_directory(path, ignored));
}

std::optional<std::pair<dev_t, ino_t>> identity_of(const std::string& path) {
  struct stat status {};
  if (::stat(path.c_str(), &status) != 0) return std::nullopt;
  return std::pair(status.st_dev, status.st_ino);
}

/// Removes the output folder from the end of `paths` and returns it. If the user forgot the folder, this throws rather
/// than taking the last input for it.
std::optional<std::string> take_folder(std::vector<std::string>& paths) {
  if (paths.size() < 2 || (paths.size() == 2 && !is_folder(paths.back()))) return std::nullopt;
  std::string last = std::move(paths.back());
  paths.pop_back();
  if (is_folder(last) || (!identity_of(last) && !fs::path(last).has_extension() && last != "-")) return last;
  throw Error(kBadUsage, fmt::format("Several inputs need an output folder, and {} is not one. End with one such as "
                                     "out/, or give --output-dir.",
                                     quote(last)));
}

fs::path file_name_of(const std::string& input) {
  try {
    return fs::path(pipeline::storage::parse_location(input).path).filename();
  } catch (const Error&) {
    return {};  // The input's job will report the error.
  }
}

/// The input's file name, with its extension changed if the output needs another container.
fs::path natural_name(const std::string& input, const config::Output& output, std::int64_t max_pixels) {
  fs::path name = file_name_of(input);
  const std::string extension = name.has_extension() ? lower_case(name.extension().string().substr(1)) : "";
  const auto containers = pipeline::codec::all_containers();
  const auto own = std::ranges::find_if(containers, [&](const pipeline::codec::Container& each) {
    return std::ranges::count(each.extensions, extension) > 0;
  });
  // An HLS input becomes a single file. So does raw video, which would be unreadable without knowing its new size.
  const bool may_stay = own != containers.end() && own->name != "hls" && own->name != "rawvideo";
  const std::string format = container_for(output, may_stay ? own->name : "", max_pixels);
  const auto chosen = std::ranges::find(containers, format, &pipeline::codec::Container::name);
  if (chosen == own) return name;
  return fmt::format("{}.{}", name.empty() ? "video" : name.stem().string(), chosen->extensions.front());
}

/// Adds a number to each name that repeats an earlier one. Letter case is ignored, as some file systems do. The result
/// depends only on `names`, so running a batch again gives each input the same output.
void make_distinct(std::vector<fs::path>& names) {
  std::set<std::string> natural;
  for (const fs::path& name : names) natural.insert(lower_case(name.string()));
  std::set<std::string> given;
  for (fs::path& name : names) {
    const fs::path wanted = name;
    for (int number = 2; !given.insert(lower_case(name.string())).second;) {
      do {
        name = fmt::format("{}-{}{}", wanted.stem().string(), number++, wanted.extension().string());
      } while (natural.contains(lower_case(name.string())));
    }
  }
}

/// Refuses jobs whose output is any input of the batch. A job checks only its own input, so with --overwrite it could
/// replace another job's.
void protect_inputs(std::vector<BatchItem>& items) {
  std::set<std::pair<dev_t, ino_t>> inputs;
  for (const BatchItem& item : items) {
    if (const auto file = identity_of(item.job.input.url)) inputs.insert(*file);
  }
  for (BatchItem& item : items) {
    const std::string& url = item.job.outputs.front().url;
    if (const auto file = identity_of(url); file && inputs.contains(*file)) {
      item.refusal =
          Error(pipeline::storage::kOutputIsInput, fmt::format("{} is an input. Write to another folder.", quote(url)));
    }
  }
}

}  // namespace

std::optional<std::vector<BatchItem>> plan_batch(const ConvertCommand& command) {
  const JobArguments& arguments = command.arguments;
  std::vector<std::string> inputs = arguments.paths;
  if (!arguments.job_file.empty()) {
    if (command.output_folder.empty()) return std::nullopt;
    throw Error(kBadUsage, "With --job, the document names the outputs. Leave out --output-dir.");
  }
  const std::optional<std::string> folder = command.output_folder.empty() ? take_folder(inputs) : command.output_folder;
  if (!folder) return std::nullopt;
  if (inputs.empty()) throw Error(kBadUsage, "Give at least one input for --output-dir.");
  if (std::ranges::count(inputs, "-") > 0 || arguments.flags.contains("--live")) {
    throw Error(kBadUsage, "Standard input and a live input need an output's name, not a folder.");
  }
  if (std::error_code ignored;
      identity_of(fs::path(*folder + '/').parent_path()) && !fs::is_directory(*folder, ignored)) {
    throw Error(kBadUsage, fmt::format("{} is a file. Give a folder for the outputs.", quote(*folder)));
  }

  const config::Job model = job_of_flags(arguments, inputs.front(), *folder);
  if (!model.outputs.front().master_playlist.empty()) {
    throw Error(kBadUsage, "A master playlist belongs to one input. Convert each by itself, or leave it out.");
  }
  std::vector<BatchItem> items;
  std::vector<fs::path> names;
  std::set<std::string> seen;
  for (const std::string& input : inputs) {
    if (!seen.insert(input).second) continue;
    items.push_back({model});
    items.back().job.input.url = input;
    names.push_back(natural_name(input, model.outputs.front(), arguments.max_pixels));
  }
  make_distinct(names);
  for (std::size_t i = 0; i < items.size(); ++i) items[i].job.outputs.front().url = *folder / names[i];
  protect_inputs(items);
  return items;
}

}  // namespace stretchd::service::app::cli
