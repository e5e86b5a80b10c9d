/*
 * A preloaded library that adds a variable, as fakechroot's and libfaketime do, and so moves environ.
 * With PRELOAD_HIDES set, it also points the program's name away from the arguments.
 * It reports a user who owns nothing, so that the tests' own files are a stranger's.
 */
#include <stdlib.h>
#include <unistd.h>

extern const char *__progname;

__attribute__((constructor)) static void start(void)
{
	setenv("PRELOADED", "1", 1);
	if (getenv("PRELOAD_HIDES"))
		__progname = "another\0name";
}

uid_t geteuid(void)
{
	return 54321;
}
