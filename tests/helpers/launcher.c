/* Like Apple's /usr/bin/make: a small program that starts the real make by its full path. */
#include <unistd.h>

int main(int argc, char **argv)
{
	(void)argc;
	argv[0] = REAL_MAKE;
	execv(REAL_MAKE, argv);
	return 127;
}
