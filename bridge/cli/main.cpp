// The entry point. The command line is handled in program.cpp.

#include "bridge/cli/program.h"

int main(int argc, char** argv) { return meterbridge::cli::run_program(argc, argv); }
