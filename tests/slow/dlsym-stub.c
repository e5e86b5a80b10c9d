/* Like FreeBSD's libc: a library through which every function can be found, but whose dlsym is a stub. */
#include <stdlib.h>

void *dlsym(void *handle, const char *name)
{
	(void)handle;
	(void)name;
	return NULL;
}

/* Keeps the linker from dropping libc as unused. */
void needs_libc(void) { abort(); }
