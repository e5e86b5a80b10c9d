/*
 * A preloaded library that adds a variable, as fakechroot's and libfaketime do, and so moves environ.
 * With PRELOAD_HIDES set, it also points the program's name away from the arguments.
 */
#include <stdlib.h>

extern const char *__progname;

__attribute__((constructor)) static void start(void)
{
	setenv("PRELOADED", "1", 1);
	if (getenv("PRELOAD_HIDES"))
		__progname = "another\0name";
}
