#include "service/app/program.hpp"

#include <fcntl.h>
#include <fmt/core.h>
#include <unistd.h>

#include <csignal>
#include <cstdio>

#include "gpu/core/isa.hpp"
#include "pipeline/codec/capabilities.hpp"
#include "service/api/token.hpp"
#include "service/app/cli/command_line.hpp"
#include "service/app/cli/exit_code.hpp"
#include "service/app/cli/terminal.hpp"
#include "service/app/serve.hpp"
#include "service/app/work.hpp"
#include "service/app/worker_main.hpp"
#include "service/telemetry/health.hpp"

namespace stretchd::service::app {
namespace {

void prepare_process() {
  // With these ignored, a closed pipe or a file size limit makes a write fail, so the job can clean up and report it.
  std::signal(SIGPIPE, SIG_IGN);
  std::signal(SIGXFSZ, SIG_IGN);
  // If a standard descriptor were closed, the next file opened would take its number and receive our messages.
  for (const int fd : {STDIN_FILENO, STDOUT_FILENO, STDERR_FILENO}) {
    if (::fcntl(fd, F_GETFD) < 0) ::open("/dev/null", O_RDONLY);
  }
}

gpu::Isa checked_isa() {
  try {
    return gpu::default_isa();
  } catch (const std::invalid_argument& error) {
    throw Error(cli::kBadUsage, error.what());
  }
}

int print(const std::string& text) {
  return std::fputs(text.c_str(), stdout) >= 0 && std::fflush(stdout) == 0 ? cli::kExitDone : cli::kExitFailed;
}

config::Settings settings_of(config::SettingSources sources) {
  for (char** entry = environ; *entry != nullptr; ++entry) sources.environment.emplace_back(*entry);
  return config::load_settings(sources);
}

int run_query(const cli::QueryCommand& query) {
  const config::Settings settings = settings_of(query.sources);
  if (query.subject == cli::QueryCommand::Subject::token) return print(api::token_in_use(settings) + '\n');
  telemetry::check_health(settings);
  return print("ok\n");
}

int run_command(const cli::Command& command) {
  if (const auto* help = std::get_if<cli::HelpCommand>(&command)) return print(help->text);
  const gpu::Isa isa = checked_isa();
  if (const auto* conversion = std::get_if<cli::ConvertCommand>(&command)) return cli::convert(*conversion);
  if (const auto* planning = std::get_if<cli::PlanCommand>(&command)) return cli::plan(*planning);
  if (const auto* previewing = std::get_if<cli::PreviewCommand>(&command)) return cli::preview(*previewing);
  if (const auto* daemon = std::get_if<cli::ServeCommand>(&command)) return serve(settings_of(daemon->sources));
  if (const auto* worker = std::get_if<cli::WorkerCommand>(&command)) return work(settings_of(worker->sources));
  if (const auto* query = std::get_if<cli::QueryCommand>(&command)) return run_query(*query);
  return print(fmt::format("stretchd {}\nFFmpeg {}\ninstruction set {}\n", STRETCHD_VERSION,
                           pipeline::codec::capabilities().ffmpeg_version, gpu::isa_name(isa)));
}

}  // namespace

int run_program(int argc, char** argv) {
  prepare_process();
  try {
    if (argc > 1 && std::string_view(argv[1]) == "__worker") return worker_main(argc, argv);
    return run_command(cli::parse_command_line(argc, argv));
  } catch (const Error& error) {
    cli::print_error(error);
    return cli::exit_code_of(error);
  } catch (const std::exception& error) {
    cli::print_error(Error(kInternalError, error.what()));
    return cli::kExitFailed;
  }
}

}  // namespace stretchd::service::app
