/*
 * Times commands for the benchmark, with less overhead of its own than a runtime would add.
 *
 *   stopwatch ROUNDS JOB [, JOB]...
 *
 * A job is DIRECTORY [NAME=VALUE...] PROGRAM ARG..., and any variables are its whole environment.
 * Each round runs every command once, in a new order. A line for each command gives its median
 * milliseconds, its peak memory in KiB and its last wait status.
 */
#include <fcntl.h>
#include <spawn.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

extern char **environ;

struct job {
	char **words;
	double *times;
	long peak;
	int status;
};

static double now(void)
{
	struct timespec time;
	clock_gettime(CLOCK_MONOTONIC, &time);
	return time.tv_sec * 1e3 + time.tv_nsec / 1e6;
}

static int compare(const void *a, const void *b)
{
	return (*(const double *)a > *(const double *)b) - (*(const double *)a < *(const double *)b);
}

static void measure(struct job *job, int round)
{
	pid_t pid;
	struct rusage usage;
	if (chdir(job->words[0]) != 0)
		exit(1);
	size_t count = 0;
	while (strchr(job->words[1 + count], '='))
		count++;
	char **command = job->words + 1 + count;
	char **variables = memcpy(calloc(count + 1, sizeof(char *)), job->words + 1, count * sizeof(char *));
	double start = now();
	if (posix_spawnp(&pid, command[0], NULL, NULL, command, count ? variables : environ) != 0)
		exit(1);
	wait4(pid, &job->status, 0, &usage);
	job->times[round] = now() - start;
	free(variables);
	if (usage.ru_maxrss > job->peak)
		job->peak = usage.ru_maxrss;
}

int main(int argc, char **argv)
{
	int rounds = atoi(argv[1]), count = 0, *order = calloc(argc, sizeof *order);
	struct job *jobs = calloc(argc, sizeof *jobs);
	FILE *report = fdopen(fcntl(1, F_DUPFD_CLOEXEC, 3), "w");
	if (!freopen("/dev/null", "w", stdout) || !freopen("/dev/null", "w", stderr))
		return 1;
	for (int i = 1; i < argc; i++)
		if (i == 1 || strcmp(argv[i], ",") == 0) {
			argv[i] = NULL;
			jobs[count].words = argv + i + 1;
			jobs[count++].times = calloc(rounds, sizeof(double));
		}
	for (int round = 0; round < rounds; round++) {
		for (int i = 0; i < count; i++) {
			int j = rand() % (i + 1);
			order[i] = order[j];
			order[j] = i;
		}
		for (int i = 0; i < count; i++)
			measure(&jobs[order[i]], round);
	}
	for (int i = 0; i < count; i++) {
		qsort(jobs[i].times, rounds, sizeof(double), compare);
		fprintf(report, "%f %ld %d\n", jobs[i].times[rounds / 2], jobs[i].peak, jobs[i].status);
	}
	return 0;
}
