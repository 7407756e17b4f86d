#pragma once

namespace meterbridge::cli {

/// Runs the subcommand that the command line names, and returns the exit status.
int run_program(int argc, char** argv);

}  // namespace meterbridge::cli
