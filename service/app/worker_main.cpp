#include "service/app/worker_main.hpp"

#include <malloc.h>
#include <sys/prctl.h>
#include <unistd.h>

#include <csignal>
#include <cstdio>
#include <fstream>
#include <system_error>

#include "config/error.hpp"
#include "service/app/preview_runner.hpp"
#include "service/app/task_runner.hpp"
#include "service/sandbox/name_lookup.hpp"
#include "service/sandbox/sandbox.hpp"
#include "service/workers/channel.hpp"

namespace stretchd::service::app {
namespace {

/// Low enough a priority that the daemon responds promptly while every core is encoding.
constexpr int kNiceness = 5;
/// Live jobs and previews get a higher priority than file jobs, which can wait.
constexpr int kUrgentNiceness = 1;

void configure_process(bool urgent) {
  prctl(PR_SET_PDEATHSIG, SIGKILL);  // If the daemon died earlier, the closed channel ends this process.
  prctl(PR_SET_NAME, "stretchd-worker");
  [[maybe_unused]] const int niceness = nice(urgent ? kUrgentNiceness : kNiceness);
  std::ofstream("/proc/self/oom_score_adj") << 1000;
}

/// Makes malloc keep freed memory, because page faults are a large share of a short job's time. With a single arena,
/// any thread of the next task can reuse that memory, and the peak hardly grows.
void keep_memory_between_tasks() {
  mallopt(M_ARENA_MAX, 1);
  mallopt(M_MMAP_THRESHOLD, 32 << 20);  // The most that glibc allows.
  mallopt(M_TRIM_THRESHOLD, 1 << 30);
}

}  // namespace

int worker_main(int argc, char** argv) {
  try {
    const workers::ProcessSetup setup = workers::ProcessSetup::from_arguments({argv, argv + argc});
    if (!setup.access.media_root) throw Error(kInvalidValue, "Workers are started by `stretchd serve`, not by hand.");
    configure_process(setup.live || setup.previews);
    keep_memory_between_tasks();
    const sandbox::Confinement confinement(setup.access, setup.sandbox, setup.memory_bytes);
    sandbox::look_up_names_through(workers::kNameLookupDescriptor);
    if (setup.previews) {
      run_previews(setup, confinement);
    } else {
      run_tasks(setup, confinement);
    }
    return 0;
  } catch (const std::system_error& error) {
    std::fprintf(stderr, "It cannot start a thread: %s. Check the limits on processes and memory.\n", error.what());
    return 1;
  } catch (const std::exception& error) {
    std::fprintf(stderr, "%s\n", error.what());
    return 1;
  }
}

}  // namespace stretchd::service::app
