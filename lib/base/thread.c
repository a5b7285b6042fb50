#include "lib/base/thread.h"

#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

pthread_t akin_thread_start(const char *name, void *(*run)(void *), void *context) {
    sigset_t all, before;
    sigfillset(&all);
    /* A fault whose signal is blocked kills the process before a sanitizer can say where it was. */
    sigdelset(&all, SIGSEGV);
    sigdelset(&all, SIGBUS);
    sigdelset(&all, SIGFPE);
    sigdelset(&all, SIGILL);
    pthread_sigmask(SIG_BLOCK, &all, &before);
    pthread_t thread;
    int failure = pthread_create(&thread, NULL, run, context);
    pthread_sigmask(SIG_SETMASK, &before, NULL);
    if (failure) {
        fprintf(stderr, "akin: cannot start a thread: %s\n", strerror(failure));
        abort();
    }
    pthread_setname_np(thread, name);
    return thread;
}
