/*
 * A preloaded library that makes files behave as they do elsewhere, or under attack.
 * With KERNEL=darwin, stat gives a descriptor's path another device than fstat does.
 * With KERNEL=freebsd, it describes a character device. On both, only /dev/stdin is a link.
 * With REPLACEMENT set, that file is moved to any path ending in "victim" just before it is opened.
 */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/syscall.h>

static int is_descriptor(const char *path, long flags)
{
	return strncmp(path, "/dev/fd/", 8) == 0 || (strcmp(path, "/dev/stdin") == 0 && flags == 0);
}

long syscall(long number, long a, long b, long c, long d, long e, long f)
{
	long (*real)(long, ...) = (long (*)(long, ...))dlsym(RTLD_NEXT, "syscall");
	const char *kernel = getenv("KERNEL");
	struct stat *file = (struct stat *)c;
	long result;

	if (number != SYS_newfstatat || !kernel || !is_descriptor((const char *)b, d))
		return real(number, a, b, c, d, e, f);
	result = real(number, a, b, c, 0L);
	file->st_dev++;
	if (strcmp(kernel, "freebsd") == 0)
		file->st_mode = S_IFCHR | 0555;
	return result;
}

int open(const char *path, int flags, int mode)
{
	int (*real)(const char *, int, ...) = (int (*)(const char *, int, ...))dlsym(RTLD_NEXT, "open");
	const char *replacement = getenv("REPLACEMENT");
	const char *name = strstr(path, "victim");

	if (replacement && name && strcmp(name, "victim") == 0)
		rename(replacement, path);
	return real(path, flags, mode);
}
