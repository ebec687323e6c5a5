/* The `stdclock` command. */
#include "command/command.h"

int main(int count, char **arguments) { return run_command(count, arguments, NULL, true); }
