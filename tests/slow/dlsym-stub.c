/* Like FreeBSD's libc: a library through which every function can be found, but whose dlsym is a stub. */
#include <stdlib.h>
#include <string.h>

void *dlsym(void *handle, const char *name)
{
	(void)handle;
	(void)name;
	return NULL;
}

/* FreeBSD's boot id is 16 bytes, of which any may be zero. With UNSEEDED set, there is none yet. */
int sysctlbyname(const char *name, void *value, size_t *size, const void *new_value, size_t new_size)
{
	static const char id[16] = "\0\377boot\0id\200012345";

	if (strcmp(name, "kern.boot_id") != 0 || *size < sizeof id || new_value || new_size || getenv("UNSEEDED"))
		return -1;
	memcpy(value, id, sizeof id);
	*size = sizeof id;
	return 0;
}

/* Keeps the linker from dropping libc as unused. */
void needs_libc(void) { abort(); }
