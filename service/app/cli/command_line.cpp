#include "service/app/cli/command_line.hpp"

#include <CLI/CLI.hpp>

#include "config/spelling.hpp"
#include "service/app/cli/command_info.hpp"
#include "service/app/cli/exit_code.hpp"

// CLI11 is slow to compile, so this is the only file that includes it.
namespace stretchd::service::app::cli {
namespace {

constexpr std::size_t kHelpColumn = 28;

constexpr const char* kExamples = R"(Examples:
  stretchd convert phone.mov wide.mp4 --size 1280x720
  stretchd preview phone.mov look.png --preset vertical-1080p --background blur
  stretchd serve --media ~/Videos

`stretchd convert --help` and `stretchd serve --help` have the details.)";

constexpr const char* kConvertExamples = R"(Examples:
  Fit a clip into 720p, with bars where the shapes differ:
    stretchd convert phone.mov wide.mp4 --size 1280x720
  Make it 9:16, on a blurred copy of itself:
    stretchd convert talk.mp4 tall.mp4 --aspect 9:16 --background blur
  Remove its black bars, then crop it to a square, keeping the left:
    stretchd convert movie.mkv square.mp4 --preset square-1080p --source-rect auto --scaling fill --focus 0.3,0.5
  Convert many clips into a folder, enlarging none:
    stretchd convert clips/*.mov small/ --height 720 --no-upscale
  Stretch ten seconds of it to a square:
    stretchd convert in.mkv out.webm --size 720x720 --scaling stretch --start 1:30 --duration 10
  Read raw NV12 video:
    stretchd convert cam.yuv out.mp4 --raw 1920x1080 --raw-pixel-format nv12 --height 720
  Filter Y4M in a pipe:
    ffmpeg -i in.mp4 -f yuv4mpegpipe - | stretchd convert - - --size 640x360 | ffplay -
  Run a job document, which may have several outputs:
    stretchd convert --job job.json --json

Exit codes: 0 done, 1 a job failed, 2 bad usage or a bad job document.)";

constexpr const char* kPlanExamples = R"(Examples:
  Show the sizes and rectangles that convert would use:
    stretchd plan phone.mov --aspect 9:16 --scaling fill
  The same for a job document:
    stretchd plan --job job.json)";

constexpr const char* kPreviewExamples = R"(Examples:
  See a frame before converting:
    stretchd preview talk.mp4 look.png --preset vertical-1080p --background blur --at 1:30
  A small frame of a job document's second output:
    stretchd preview --job job.json look.png --output 1 --max-size 480)";

constexpr const char* kServeExamples =
    R"(Defaults are in brackets. A TIME is in seconds, or has a unit: 500ms, 5m, 7d. A SIZE is in bytes, or like 512M.
Each flag is also a variable (STRETCHD_MAX_QUEUE) and a key of the config file ("max_queue").
A flag overrides its variable, which overrides the file.

Examples:
  Serve this machine only:
    stretchd serve --media ~/Videos
  Serve a network, and let jobs fetch from one site:
    stretchd serve --listen 0.0.0.0:8080 --token-file /etc/stretchd/token --allow-host '*.example.com'
  Submit a job:
    curl localhost:8080/v1/jobs -d '{"input": {"url": "in.mov"}, "outputs": [{"url": "out.mp4", "aspect": "9:16"}]}')";

constexpr const char* kWorkerExamples =
    R"(It reads the same variables and config file as `stretchd serve`, and ignores the settings that it has no flag for.

Examples:
  Hand out work from one machine:
    stretchd serve --nats nats://queue:4222 --media /mnt/video --workers 0
  Run it on any number of other machines that mount the same volume:
    stretchd worker --nats nats://queue:4222 --media /mnt/video)";

/// An option that takes one value each time it is given. Its values are read back with `results`.
CLI::Option* add_value(CLI::App& app, std::string_view name, std::string_view value_name, std::string_view help,
                       bool repeatable = false) {
  return app.add_option(std::string(name))
      ->description(std::string(help))
      ->option_text(std::string(value_name))
      ->multi_option_policy(repeatable ? CLI::MultiOptionPolicy::TakeAll : CLI::MultiOptionPolicy::TakeLast);
}

std::vector<std::string> values_of(const CLI::App& app, std::string_view name) {
  const CLI::Option& option = *app.get_option(std::string(name));
  return option.count() == 0 ? std::vector<std::string>() : option.reduced_results();
}

std::string value_of(const CLI::App& app, std::string_view name) {
  const std::vector<std::string> values = values_of(app, name);
  return values.empty() ? "" : values.back();
}

std::optional<std::int64_t> count_of(const CLI::App& app, const std::string& name, std::int64_t least,
                                     std::int64_t most) {
  if (app.count(name) == 0) return std::nullopt;
  return read_count(name, value_of(app, name), least, most);
}

bool is_flag_like(const std::string& argument) { return argument.size() > 1 && argument.starts_with('-'); }

/// Adds a command that takes a job, as flags or as a document. Paths after the second are left in CLI11's `remaining`,
/// because a multi-value option would split a file name such as "[a,b]".
CLI::App& add_job_command(CLI::App& app, const char* name, const char* help, const char* out_help, const char* footer) {
  CLI::App& command = *app.add_subcommand(name, help);
  command.footer(footer);
  add_value(command, "IN", " ", "A file or URL; - is Y4M on standard input")
      ->multi_option_policy(CLI::MultiOptionPolicy::Throw);
  add_value(command, "OUT", " ", out_help)->multi_option_policy(CLI::MultiOptionPolicy::Throw);
  add_value(command, "--job", "FILE", "A job document instead of IN and the flags; - reads it from standard input");
  add_value(command, "--config", "FILE", "A config file, for its presets");
  for (const JobFlag& flag : job_flags()) {
    CLI::Option* option =
        flag.takes_value()
            ? add_value(command, flag.name, flag.value_name, flag.help, flag.form == JobFlag::Form::label)
            : command.add_flag(std::string(flag.name))->description(std::string(flag.help));
    option->group(std::string(flag.group));
  }
  add_value(command, "--vulkan-device", "DEVICE", "Its index or part of its name")->group("Running");
  add_value(command, "--threads", "N", "How many cores to use (all)")->group("Running");
  add_value(command, "--max-pixels", "N", "The most pixels in one frame (134217728)")->group("Running");
  add_value(command, "--max-duration", "TIME", "The longest output (48h)")->group("Running");
  command.add_flag("-q,--quiet")->description("Print only warnings and errors")->group("Running");
  command.add_flag("-v,--verbose")->description("Print FFmpeg's log too")->group("Running");
  return command;
}

/// `last_paths` are the arguments after `--`.
JobArguments job_arguments(const CLI::App& command, const std::vector<std::string>& last_paths) {
  JobArguments arguments;
  for (const auto& paths : {values_of(command, "IN"), values_of(command, "OUT"), command.remaining(), last_paths}) {
    arguments.paths.insert(arguments.paths.end(), paths.begin(), paths.end());
  }
  for (const JobFlag& flag : job_flags()) {
    std::vector<std::string> values = values_of(command, flag.name);
    if (!values.empty()) arguments.flags.emplace(flag.name, std::move(values));
  }
  arguments.job_file = value_of(command, "--job");
  arguments.config_file = value_of(command, "--config");
  arguments.json = command.get_option_no_throw("--json") != nullptr && command.count("--json") > 0;
  arguments.verbose = command.count("--verbose") > 0;
  arguments.threads = static_cast<int>(count_of(command, "--threads", 1, 1024).value_or(0));
  arguments.max_pixels =
      count_of(command, "--max-pixels", 1, gpu::kMaxSide * gpu::kMaxSide).value_or(arguments.max_pixels);
  if (command.count("--max-duration") > 0) {
    arguments.max_duration_seconds = read_seconds("--max-duration", value_of(command, "--max-duration"));
  }
  arguments.vulkan_device = value_of(command, "--vulkan-device");
  return arguments;
}

CLI::App& add_convert(CLI::App& app) {
  CLI::App& convert =
      add_job_command(app, "convert", "Resize and transcode videos, without a daemon",
                      "A file or URL, whose extension picks the container; - is Y4M on standard output. "
                      "Or a folder, after any number of inputs",
                      kConvertExamples);
  add_value(convert, "--output-dir", "DIR", "The folder for the outputs; every path is then an input");
  convert.add_flag("--json")->description("Print the finished job on standard output");
  return convert;
}

CLI::App& add_plan(CLI::App& app) {
  CLI::App& plan = add_job_command(app, "plan", "Print what convert would make, as JSON",
                                   "May be left out; nothing is written", kPlanExamples);
  plan.add_flag("--json")->description("Print an error as JSON too");
  return plan;
}

CLI::App& add_preview(CLI::App& app) {
  CLI::App& preview = add_job_command(app, "preview", "Write one frame of what convert would make",
                                      "The PNG; - is standard output", kPreviewExamples);
  add_value(preview, "--at", "TIME", "Which frame, counted from the output's start (0)");
  add_value(preview, "--output", "N", "Which of a job document's outputs, counted from 0");
  add_value(preview, "--max-size", "N", "Shrink the PNG until neither side is over N pixels");
  return preview;
}

pipeline::jobs::preview::PreviewOptions preview_choice(const CLI::App& preview) {
  pipeline::jobs::preview::PreviewOptions choice;
  if (preview.count("--at") > 0) choice.at_seconds = read_seconds("--at", value_of(preview, "--at"), 0);
  choice.output = count_of(preview, "--output", 0, 1023).value_or(0);
  choice.max_size =
      count_of(preview, "--max-size", pipeline::jobs::preview::PreviewOptions::kMinSizeLimit, gpu::kMaxSide);
  return choice;
}

CLI::App& add_serve(CLI::App& app) {
  CLI::App& serve = *app.add_subcommand("serve", "Run the daemon and its HTTP API");
  serve.footer(kServeExamples);
  add_value(serve, "--config", "FILE", "A JSON file of settings.");
  for (const config::SettingInfo& setting : config::describe_settings()) {
    add_value(serve, setting.flag, setting.value_name, setting.help, setting.repeatable);
  }
  return serve;
}

ServeCommand serve_command(const CLI::App& serve) {
  ServeCommand command;
  command.sources.config_file = value_of(serve, "--config");
  for (const config::SettingInfo& setting : config::describe_settings()) {
    command.sources.flags[setting.key] = values_of(serve, setting.flag);
  }
  return command;
}

bool is_worker_setting(std::string_view key) {
  constexpr std::string_view kKeys[] = {"media",       "workers", "allow_host",    "vulkan_device", "log_level",
                                        "log_format",  "drain",   "stall_timeout", "worker_memory", "max_pixels",
                                        "health_file", "cluster", "worker_name",   "sandbox",       "max_duration"};
  return key.starts_with("nats") || std::ranges::find(kKeys, key) != std::end(kKeys);
}

CLI::App& add_worker(CLI::App& app) {
  CLI::App& worker = *app.add_subcommand("worker", "Run the jobs of a daemon on another machine, through NATS");
  worker.footer(kWorkerExamples);
  add_value(worker, "--config", "FILE", "A JSON file of settings.");
  for (const config::SettingInfo& setting : config::describe_settings()) {
    if (!is_worker_setting(setting.key)) continue;
    add_value(worker, setting.flag, setting.value_name, setting.help, setting.repeatable);
  }
  return worker;
}

WorkerCommand worker_command(const CLI::App& worker) {
  WorkerCommand command{{.config_file = value_of(worker, "--config")}};
  for (const config::SettingInfo& setting : config::describe_settings()) {
    if (is_worker_setting(setting.key)) command.sources.flags[setting.key] = values_of(worker, setting.flag);
  }
  return command;
}

/// A command that has flags for only the settings named in `keys`.
CLI::App& add_query(CLI::App& app, const char* name, const char* help, std::initializer_list<std::string_view> keys) {
  CLI::App& query = *app.add_subcommand(name, help);
  add_value(query, "--config", "FILE", "The daemon's config file. Its STRETCHD_* variables are read too.");
  for (const config::SettingInfo& setting : config::describe_settings()) {
    if (std::ranges::find(keys, setting.key) == keys.end()) continue;
    add_value(query, setting.flag, setting.value_name, "The same value that the daemon was given.");
  }
  return query;
}

QueryCommand query_command(QueryCommand::Subject subject, const CLI::App& query) {
  QueryCommand command{subject, {.config_file = value_of(query, "--config")}};
  for (const config::SettingInfo& setting : config::describe_settings()) {
    if (query.get_option_no_throw(setting.flag)) command.sources.flags[setting.key] = values_of(query, setting.flag);
  }
  return command;
}

CommandInfo describe(const CLI::App& app) {
  CommandInfo info{app.get_name(), app.get_description(), app.get_footer()};
  for (const CLI::Option* option : app.get_options()) {
    OptionInfo each{{}, option->get_option_text(), option->get_description(), option->get_group()};
    if (each.group.empty()) continue;  // Hidden.
    for (const std::string& name : option->get_snames()) each.names.push_back('-' + name);
    for (const std::string& name : option->get_lnames()) each.names.push_back("--" + name);
    if (each.names.empty()) each.names.push_back(option->get_name());
    info.options.push_back(std::move(each));
  }
  for (const CLI::App* command : app.get_subcommands({})) info.commands.push_back(describe(*command));
  return info;
}

/// Refuses the first argument that `app` did not take, suggesting the nearest flag or command.
void refuse_extras(const CLI::App& app) {
  std::vector<std::string> extras = app.remaining();
  if (app.get_option_no_throw("IN") != nullptr) std::erase_if(extras, std::not_fn(is_flag_like));
  if (extras.empty()) return;
  const auto first_flag = std::ranges::find_if(extras, is_flag_like);
  const bool is_flag = first_flag != extras.end();
  const std::string typed = is_flag ? first_flag->substr(0, first_flag->find('=')) : extras.front();

  std::vector<std::string> names;
  for (const CLI::Option* option : app.get_options()) {
    if (is_flag && option->nonpositional()) names.push_back(option->get_name());
  }
  for (const CLI::App* command : app.get_subcommands({})) {
    if (!is_flag) names.push_back(command->get_name());
  }
  const std::vector<std::string_view> views(names.begin(), names.end());
  const std::string nearest(config::nearest_name(typed, views));
  const char* what = is_flag ? "Unknown flag " : names.empty() ? "Unexpected argument " : "Unknown command ";
  throw Error(kBadUsage,
              what + config::quote(typed) + ". " + (nearest.empty() ? "See --help." : "Did you mean " + nearest + "?"));
}

}  // namespace

Command parse_command_line(int argc, const char* const* argv) {
  CLI::App app("Changes the shape of video.", "stretchd");
  app.get_formatter()->column_width(kHelpColumn);
  app.allow_extras()->require_subcommand(0, 1);
  app.add_flag("--version")->description("Print the version, the FFmpeg in use and the instruction set");
  const CLI::App& convert = add_convert(app);
  const CLI::App& plan = add_plan(app);
  const CLI::App& preview = add_preview(app);
  const CLI::App& serve = add_serve(app);
  const CLI::App& worker = add_worker(app);
  const CLI::App& health =
      add_query(app, "health", "Exit with 0 if the daemon or worker is healthy", {"listen", "health_file"});
  const CLI::App& token = add_query(app, "token", "Print the daemon's token", {"data", "token_file"});
  app.footer(kExamples);
  // The install step runs these two hidden commands to generate the manual page and the completion script.
  if (argc == 2 && argv[1] == std::string_view("__manual")) return HelpCommand{manual_page(describe(app))};
  if (argc == 2 && argv[1] == std::string_view("__completion")) return HelpCommand{bash_completion(describe(app))};
  const char* const* mark = std::find(argv, argv + argc, std::string_view("--"));
  const std::vector<std::string> last_paths(std::min(mark + 1, argv + argc), argv + argc);
  try {
    app.parse(static_cast<int>(mark - argv), argv);
  } catch (const CLI::CallForHelp&) {
    return HelpCommand{app.help()};
  } catch (const CLI::ParseError& error) {
    throw Error(kBadUsage, std::string(error.what()) + ". See --help.");
  }
  for (const CLI::App* command : app.get_subcommands()) refuse_extras(*command);
  refuse_extras(app);
  if (app.count("--version") > 0) return VersionCommand{};
  if (convert.parsed()) {
    return ConvertCommand{job_arguments(convert, last_paths), value_of(convert, "--output-dir"),
                          convert.count("--quiet") > 0};
  }
  if (plan.parsed()) return PlanCommand{job_arguments(plan, last_paths)};
  if (preview.parsed()) return PreviewCommand{job_arguments(preview, last_paths), preview_choice(preview)};
  if (!last_paths.empty()) {
    throw Error(kBadUsage, "Unexpected argument " + config::quote(last_paths.front()) + ". See --help.");
  }
  if (serve.parsed()) return serve_command(serve);
  if (worker.parsed()) return worker_command(worker);
  if (health.parsed()) return query_command(QueryCommand::Subject::health, health);
  if (token.parsed()) return query_command(QueryCommand::Subject::token, token);
  throw Error(kBadUsage, "Give a command, such as convert or serve. `stretchd --help` has examples.");
}

}  // namespace stretchd::service::app::cli
