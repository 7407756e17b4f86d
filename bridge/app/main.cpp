#include "bridge/app/program.h"

int main(int argc, char** argv) { return meterbridge::run_program(argc, argv); }
