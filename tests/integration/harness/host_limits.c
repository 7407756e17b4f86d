/* Loaded into the bridge with LD_PRELOAD, to imitate limits on threads and open files, and a UART
 * that lacks some settings. */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <pthread.h>
#include <stdlib.h>
#include <string.h>
#include <sys/eventfd.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>
#include <termios.h>
#include <unistd.h>

/* While the file $THREAD_LIMIT exists, its size is the limit. RLIMIT_NPROC would not apply to root. */
int pthread_create(pthread_t* thread, const pthread_attr_t* attributes, void* (*run)(void*), void* argument) {
    __typeof__(pthread_create)* real = dlsym(RTLD_NEXT, "pthread_create");
    const char* file = getenv("THREAD_LIMIT");
    struct stat limit, tasks;
    /* A folder has two links, and one more for each folder in it. */
    if (file && stat(file, &limit) == 0 && stat("/proc/self/task", &tasks) == 0 &&
        (off_t)tasks.st_nlink - 2 >= limit.st_size)
        return EAGAIN;
    return real(thread, attributes, run, argument);
}

/* While the file $NO_DESCRIPTORS exists, eventfd() and accept4() fail. RLIMIT_NOFILE would also starve the sanitizers,
 * which then report errors that are not there. */
static int lacks_descriptors(void) {
    const char* file = getenv("NO_DESCRIPTORS");
    if (!file || access(file, F_OK) != 0) return 0;
    errno = EMFILE;
    return 1;
}

int eventfd(unsigned count, int flags) {
    __typeof__(eventfd)* real = dlsym(RTLD_NEXT, "eventfd");
    return lacks_descriptors() ? -1 : real(count, flags);
}

int accept4(int socket, struct sockaddr* address, socklen_t* size, int flags) {
    __typeof__(accept4)* real = dlsym(RTLD_NEXT, "accept4");
    return lacks_descriptors() ? -1 : real(socket, address, size, flags);
}

/* With $MINI_UART, a pseudo-terminal has the device number of /dev/ttyS0. */
static int stat_as_uart(int descriptor, struct stat* status) {
    const int result = fstatat(descriptor, "", status, AT_EMPTY_PATH);
    if (result == 0 && S_ISCHR(status->st_mode) && major(status->st_rdev) == 136 && getenv("MINI_UART"))
        status->st_rdev = makedev(4, 64);
    return result;
}

int fstat(int descriptor, struct stat* status) { return stat_as_uart(descriptor, status); }

/* ThreadSanitizer replaces fstat() with a call of this older function. */
int __fxstat(int version, int descriptor, struct stat* status) {  // NOLINT(bugprone-reserved-identifier)
    (void)version;
    return stat_as_uart(descriptor, status);
}

/* Drops what Linux's 8250 driver drops for a Raspberry Pi's mini UART. With MINI_UART=einval, asking for parity fails,
 * as it does in Debian's C library when no other setting changes. */
int tcsetattr(int port, int when, const struct termios* wanted) {
    __typeof__(tcsetattr)* real = dlsym(RTLD_NEXT, "tcsetattr");
    const char* mode = getenv("MINI_UART");
    struct termios settings = *wanted;
    if (mode && strcmp(mode, "einval") == 0 && (settings.c_cflag & PARENB)) {
        errno = EINVAL;
        return -1;
    }
    if (mode) settings.c_cflag &= ~(CSTOPB | PARENB | PARODD | CMSPAR);
    return real(port, when, &settings);
}
