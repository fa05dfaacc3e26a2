/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Preloaded, this plays a subverted thread: the one that $TRESPASSER names removes a file. */
#include <dlfcn.h>
#include <pthread.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

int pthread_setname_np(pthread_t thread, const char *name)
{
    int (*real)(pthread_t, const char *) = dlsym(RTLD_NEXT, "pthread_setname_np");
    const char *trespasser = getenv("TRESPASSER");
    int result = real(thread, name);

    if (trespasser && strcmp(name, trespasser) == 0)
        unlink("victim");
    return result;
}
