/*
 * Reports what a process inherited. The tests run it directly and as makeenv's make, and compare.
 *
 *   probe ARG...                       report
 *   probe --under STATE PROGRAM ARG... set up the comma-separated STATE, then become PROGRAM
 */
#define _GNU_SOURCE
#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/epoll.h>
#include <sys/eventfd.h>
#include <sys/personality.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <unistd.h>

#define LAST_DESCRIPTOR 5000
#define GET_MDWE 66 /* Bun forbids itself writable code, and a compiler beneath make may need it. */

extern char **environ;

static void print_strings(const char *label, char **strings)
{
	for (; *strings; strings++) {
		if (strncmp(*strings, "PROBE_PID=", 10) == 0) {
			printf("same process %d\n", atoi(*strings + 10) == getpid());
			continue;
		}
		printf("%s ", label);
		for (unsigned char *c = (unsigned char *)*strings; *c; c++)
			printf(*c < ' ' || *c > '~' || *c == '\\' ? "\\x%02x" : "%c", *c);
		putchar('\n');
	}
}

static void print_descriptors(void)
{
	struct stat st;
	struct epoll_event event;
	for (int fd = 0; fd <= LAST_DESCRIPTOR; fd++)
		if (fstat(fd, &st) == 0)
			printf("descriptor %d type %o flags %o epoll %d\n", fd, st.st_mode & S_IFMT,
			       fcntl(fd, F_GETFL), epoll_wait(fd, &event, 1, 0));
}

static void print_signals(void)
{
	sigset_t blocked, pending;
	struct sigaction action;
	sigprocmask(SIG_BLOCK, NULL, &blocked);
	sigpending(&pending);
	for (int number = 1; number < NSIG; number++) {
		if (sigaction(number, NULL, &action) == 0 && action.sa_handler == SIG_IGN)
			printf("ignored %d\n", number);
		if (sigismember(&blocked, number) == 1)
			printf("blocked %d\n", number);
		if (sigismember(&pending, number) == 1)
			printf("pending %d\n", number);
	}
}

static void print_attributes(void)
{
	char directory[4096];
	struct rlimit limit;
	int death_signal = 0;
	for (int resource = 0; resource < RLIM_NLIMITS; resource++)
		if (getrlimit(resource, &limit) == 0)
			printf("limit %d %lld %lld\n", resource, (long long)limit.rlim_cur, (long long)limit.rlim_max);
	prctl(PR_GET_PDEATHSIG, &death_signal);
	printf("directory %s\n", getcwd(directory, sizeof directory));
	printf("umask %o nice %d alarm %d\n", umask(0), nice(0), alarm(0) > 0);
	printf("personality %d death signal %d\n", personality(0xffffffff), death_signal);
	printf("mdwe %d no huge pages %d no new privileges %d\n", prctl(GET_MDWE, 0L, 0L, 0L, 0L),
	       prctl(PR_GET_THP_DISABLE, 0L, 0L, 0L, 0L), prctl(PR_GET_NO_NEW_PRIVS, 0L, 0L, 0L, 0L));
}

static int move(int from, int to)
{
	return from == to ? 0 : dup2(from, to) < 0 ? -1 : close(from);
}

static int set_up(const char *step)
{
	int n;
	sigset_t set;
	struct rlimit limit;
	if (sscanf(step, "ignore:%d", &n) == 1)
		return signal(n, SIG_IGN) == SIG_ERR ? -1 : 0;
	if (sscanf(step, "block:%d", &n) == 1)
		return sigemptyset(&set) || sigaddset(&set, n) || sigprocmask(SIG_BLOCK, &set, NULL);
	if (sscanf(step, "raise:%d", &n) == 1)
		return kill(getpid(), n);
	if (sscanf(step, "close:%d", &n) == 1)
		return close(n);
	if (sscanf(step, "open:%d", &n) == 1)
		return move(open(".", O_RDONLY), n);
	if (sscanf(step, "path:%d", &n) == 1)
		return move(open(".", O_PATH), n);
	if (sscanf(step, "eventfd:%d", &n) == 1)
		return move(eventfd(0, 0), n);
	if (sscanf(step, "epoll:%d", &n) == 1)
		return move(epoll_create1(0), n);
	if (sscanf(step, "files:%d", &n) == 1)
		return getrlimit(RLIMIT_NOFILE, &limit) || (limit.rlim_cur = n, setrlimit(RLIMIT_NOFILE, &limit));
	if (sscanf(step, "alarm:%d", &n) == 1)
		return alarm(n);
	if (sscanf(step, "umask:%o", (unsigned *)&n) == 1)
		return umask(n), 0;
	return -1;
}

/* Starts from a clean state, whatever ran the tests, with entries that no shell would hand on. */
static int run_under(char *state, char **argv)
{
	char pid[32], *env[256] = { pid, "TWICE=1", "no equals sign", "LATIN=caf\xe9", "TWICE=2", "=", "a.b-c=\n" };
	struct rlimit limit;
	sigset_t none;
	sprintf(pid, "PROBE_PID=%d", getpid());
	for (int from = 0, to = 7; environ[from] && to < 255;)
		env[to++] = environ[from++];
	getrlimit(RLIMIT_NOFILE, &limit);
	limit.rlim_cur = limit.rlim_max = limit.rlim_max < 8192 ? limit.rlim_max : 8192;
	setrlimit(RLIMIT_NOFILE, &limit);
	sigemptyset(&none);
	sigprocmask(SIG_SETMASK, &none, NULL);
	for (int number = 1; number < NSIG; number++)
		signal(number, SIG_DFL);
	for (char *step = strtok(state, ","); step; step = strtok(NULL, ","))
		if (set_up(step) != 0)
			return perror(step), 1;
	execve(argv[0], argv, env);
	return perror(argv[0]), 1;
}

int main(int argc, char **argv)
{
	if (argc > 3 && strcmp(argv[1], "--under") == 0)
		return run_under(argv[2], argv + 3);
	print_strings("argument", argv);
	print_strings("variable", environ);
	print_descriptors();
	print_signals();
	print_attributes();
	return 0;
}
