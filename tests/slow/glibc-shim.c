/*
 * Bun for musl needs a libstdc++, and Debian has only one built for glibc. These are the names that
 * it and libgcc_s miss in musl. The tests' use of them ends at loading, so a call is a failure.
 */
#include <stdlib.h>

char __libc_single_threaded;
unsigned __cpu_model[4];

void __cpu_indicator_init(void) {}
void arc4random(void) { abort(); }
void __strftime_l(void) { abort(); }
void _dl_find_object(void) { abort(); }

/* No thread ends before exec, so none has destructors to run. */
int __cxa_thread_atexit_impl(void) { return 0; }
