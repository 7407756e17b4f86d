#include "bridge/cli/demo/private_broker.h"

#include <fcntl.h>
#include <fmt/core.h>
#include <grp.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include <cerrno>
#include <csignal>
#include <thread>

#include "bridge/yaml/document.h"
#include "bridge/yaml/variables.h"

namespace meterbridge::cli {
namespace {

std::optional<std::string> find_mosquitto() {
    // Debian installs Mosquitto in /usr/sbin, which is not in an ordinary user's PATH.
    for (const auto& folder : split(yaml::environment("PATH").value_or("") + ":/usr/sbin:/usr/local/sbin", ':')) {
        auto path = folder + "/mosquitto";
        if (folder.starts_with('/') && access(path.c_str(), X_OK) == 0) return path;
    }
    return std::nullopt;
}

/// Runs in the forked child, and replaces it with Mosquitto.
[[noreturn]] void exec_mosquitto(const std::string& program, const std::string& port, int log, pid_t parent) {
    // A new session keeps Ctrl-C from reaching Mosquitto. The bridge still needs the broker while it shuts down.
    setsid();
    const sigset_t none{};
    pthread_sigmask(SIG_SETMASK, &none, nullptr);
    dup2(log, STDOUT_FILENO);
    dup2(log, STDERR_FILENO);
    // PR_SET_PDEATHSIG kills Mosquitto when the parent dies, but a change of user cancels that setting. Mosquitto
    // changes user if it is started as root, so root is dropped here first.
    constexpr uid_t nobody = 65534;
    const bool unprivileged =
        geteuid() != 0 || (setgroups(0, nullptr) == 0 && setgid(nobody) == 0 && setuid(nobody) == 0);
    if (unprivileged && prctl(PR_SET_PDEATHSIG, SIGKILL) == 0 && getppid() == parent) {
        // Without a configuration file, Mosquitto listens only on loopback.
        execl(program.c_str(), "mosquitto", "-p", port.c_str(), nullptr);
    }
    std::perror(program.c_str());
    _exit(1);
}

}  // namespace

Expected<std::unique_ptr<PrivateBroker>> PrivateBroker::start(const std::filesystem::path& log) {
    const auto program = find_mosquitto();
    if (!program) {
        return tl::unexpected(
            Error{"the demo needs Mosquitto, which is not installed; install it (apt install mosquitto "
                  "mosquitto-clients), or name another broker with --broker mqtt://HOST"});
    }
    const auto failure = [](std::string_view cause) {
        return Error{fmt::format("Mosquitto does not start: {}; name another broker with --broker mqtt://HOST", cause)};
    };
    auto broker = std::make_unique<PrivateBroker>();
    // Binding to port 0 picks a free port, and stores its number in `endpoint_`.
    const auto reserved = bind_tcp(broker->endpoint_);
    if (!reserved) return tl::unexpected(failure(reserved.error().message));
    const Descriptor output(open(log.c_str(), O_WRONLY | O_CREAT | O_CLOEXEC, 0600));
    const auto port = std::to_string(broker->endpoint_.port);
    const auto parent = getpid();
    broker->child_ = fork();
    if (broker->child_ == 0) exec_mosquitto(*program, port, output.get(), parent);
    if (broker->child_ < 0) return tl::unexpected(failure(error_text(errno)));

    const auto deadline = steady_now() + 20s;
    while (steady_now() < deadline) {
        if (waitpid(broker->child_, nullptr, WNOHANG) == broker->child_) {
            broker->child_ = 0;
            // Mosquitto has exited. The last line of its output is reported as the reason.
            const auto output_text = yaml::read_small_file(log);
            return tl::unexpected(failure(output_text && !output_text->empty()
                                              ? printable(split(trimmed(*output_text), '\n').back())
                                              : "it gave no reason"));
        }
        if (connect_tcp(broker->endpoint_, deadline)) return broker;
        std::this_thread::sleep_for(10ms);
    }
    return tl::unexpected(failure("it does not listen"));
}

PrivateBroker::~PrivateBroker() {
    if (child_ <= 0) return;
    kill(child_, SIGKILL);  // the broker has no data to save
    waitpid(child_, nullptr, 0);
}

}  // namespace meterbridge::cli
