/* Loaded into the bridge with LD_PRELOAD, to imitate a DNS server and a serial driver that never answer. */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <netdb.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static void stall(const char* what) {
    dprintf(STDERR_FILENO, "stalled on %s\n", what);
    for (;;) pause();
}

/* Looking up stalls.invalid hangs. Looking up stalls-later.invalid returns 127.0.0.1 once, and hangs after that. */
int getaddrinfo(const char* name, const char* service, const struct addrinfo* hints, struct addrinfo** found) {
    static atomic_int answered;
    __typeof__(getaddrinfo)* real = dlsym(RTLD_NEXT, "getaddrinfo");
    if (!name || !strstr(name, ".invalid") || (hints && (hints->ai_flags & AI_NUMERICHOST)))
        return real(name, service, hints, found);
    if (strcmp(name, "stalls-later.invalid") != 0 || answered++ > 0) stall(name);
    return real("127.0.0.1", service, hints, found);
}

/* The bridge calls this to set up a serial port. It hangs if STALL_SERIAL is set. */
int tcsetattr(int port, int when, const void* settings) {
    int (*real)(int, int, const void*) = dlsym(RTLD_NEXT, "tcsetattr");
    if (getenv("STALL_SERIAL")) stall("the serial port");
    return real(port, when, settings);
}
