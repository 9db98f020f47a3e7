// Loaded into the command with LD_PRELOAD, to make a fault happen at one exact call to the file system.
//
// FAULT names the fault, and so the points that are counted. It happens at point FAULT_AT, and never if that is 0.
// The file FAULT_COUNT gets a byte for each point that is passed.

#define _GNU_SOURCE
#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdarg.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#define REAL(name) ((__typeof__(&name))dlsym(RTLD_NEXT, #name))

static atomic_long passed;

// Counts a point of this fault, and tells how far it is past the chosen one. Before that, the answer is negative.
static long pass(const char *fault) {
    const char *chosen = getenv("FAULT"), *count = getenv("FAULT_COUNT");
    if (!chosen || strcmp(chosen, fault) != 0) return -1;
    if (count) {
        int kept = errno, file = REAL(open64)(count, O_WRONLY | O_APPEND | O_CREAT, 0600);
        REAL(write)(file, ".", 1);
        REAL(close)(file);
        errno = kept;
    }
    long at = atol(getenv("FAULT_AT"));
    return at > 0 ? ++passed - at : -1;
}

// Some faults last, and others happen once.
static bool is_due(const char *fault) { return pass(fault) >= 0; }
static bool is_now(const char *fault) { return pass(fault) == 0; }

static void maybe_die(void) {
    if (is_due("kill")) raise(SIGKILL);
}

static bool is_file(int descriptor) {
    struct stat status;
    return fstat(descriptor, &status) == 0 && S_ISREG(status.st_mode);
}

// The process can die before and after each change. Once the disk is full, it stays full.
#define CHANGE(needs_space, call)                  \
    maybe_die();                                   \
    if ((needs_space) && is_due("full")) {         \
        errno = ENOSPC;                            \
        return -1;                                 \
    }                                              \
    long result = (call);                          \
    maybe_die();                                   \
    return result

int open64(const char *path, int flags, ...) {
    bool creates = (flags & O_CREAT) || (flags & O_TMPFILE) == O_TMPFILE;
    if (!creates) return REAL(open64)(path, flags);
    va_list rest;
    va_start(rest, flags);
    int mode = va_arg(rest, int);
    va_end(rest);
    CHANGE(true, REAL(open64)(path, flags, mode));
}

// A write may be short, so a long one is cut in two, and a fault can fall between the halves.
ssize_t write(int file, const void *bytes, size_t length) {
    if (!is_file(file)) return REAL(write)(file, bytes, length);
    CHANGE(true, REAL(write)(file, bytes, length > 512 ? length / 2 : length));
}

ssize_t pwrite64(int file, const void *bytes, size_t length, off64_t at) { CHANGE(true, REAL(pwrite64)(file, bytes, length, at)); }
int mkdir(const char *path, mode_t mode) { CHANGE(access(path, F_OK) != 0, REAL(mkdir)(path, mode)); }
int fsync(int file) {
    if (is_file(file) && is_now("sync")) return errno = EIO, -1;
    CHANGE(is_file(file), REAL(fsync)(file));
}
int fchmod(int file, mode_t mode) { CHANGE(false, REAL(fchmod)(file, mode)); }
int rename(const char *from, const char *to) {
    if (is_now("rename")) return errno = EIO, -1;
    CHANGE(false, REAL(rename)(from, to));
}
int unlink(const char *path) { CHANGE(false, REAL(unlink)(path)); }
int unlinkat(int folder, const char *path, int flags) { CHANGE(false, REAL(unlinkat)(folder, path, flags)); }

// A network file system may tell of a failed write only when the file is closed.
int close(int file) {
    char link[32], path[4096] = "";
    snprintf(link, sizeof link, "/proc/self/fd/%d", file);
    bool is_written = readlink(link, path, sizeof path - 1) > 0 && strstr(path, ".staging/") && is_file(file);
    int result = REAL(close)(file);
    return is_written && is_now("close") ? (errno = EIO, -1) : result;
}

// Another program cuts FAULT_FILE to FAULT_LENGTH bytes just before a read.
ssize_t pread64(int file, void *bytes, size_t length, off64_t at) {
    static atomic_bool is_cut;
    if (is_due("truncate") && !atomic_exchange(&is_cut, true)) {
        if (truncate(getenv("FAULT_FILE"), atol(getenv("FAULT_LENGTH"))) != 0) abort();
    }
    return REAL(pread64)(file, bytes, length, at);
}
