#include "bridge/cli/program.h"

int main(int argc, char** argv) { return meterbridge::cli::run_program(argc, argv); }
