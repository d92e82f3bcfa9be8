/* Preloaded by the tests, to stand in for what clusters have: a disk that reports its faults late, and a Gmsh that
 * takes MPI down with it. Calls on files whose path holds WATCHED are logged to CALLS. CLOSE_FAILS makes their
 * close() report a full disk, and NO_SPACE their fallocate(). WRITE_FAILS does so to the writes of that rank alone. */
#define _GNU_SOURCE
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/syscall.h>
#include <unistd.h>

static int is_watched(int file) {
  char link[64];
  char path[4096] = "";
  snprintf(link, sizeof link, "/proc/self/fd/%d", file);
  return readlink(link, path, sizeof path - 1) > 0 && strstr(path, getenv("WATCHED")) != NULL;
}

static void note(const char* call, long offset, long bytes) {
  const int log = open(getenv("CALLS"), O_WRONLY | O_APPEND | O_CREAT, 0666);
  dprintf(log, "%s %d %ld %ld\n", call, getpid(), offset, bytes);
  syscall(SYS_close, log);
}

static int no_space(void) {
  errno = ENOSPC;
  return -1;
}

/* Whether a short write would change nothing. */
static int holds(int file, const void* data, size_t bytes, off_t offset) {
  char old[256];
  return bytes <= sizeof old && pread(file, old, bytes, offset) == (ssize_t)bytes && memcmp(old, data, bytes) == 0;
}

ssize_t pwrite(int file, const void* data, size_t bytes, off_t offset) {
  const char* failing = getenv("WRITE_FAILS");
  if (is_watched(file)) note(holds(file, data, bytes, offset) ? "rewrite" : "write", offset, (long)bytes);
  if (is_watched(file) && failing && strcmp(failing, getenv("OMPI_COMM_WORLD_RANK")) == 0) return no_space();
  return syscall(SYS_pwrite64, file, data, bytes, offset);
}

ssize_t pwrite64(int file, const void* data, size_t bytes, off64_t offset) { return pwrite(file, data, bytes, offset); }

int fallocate(int file, int mode, off_t offset, off_t bytes) {
  return is_watched(file) && getenv("NO_SPACE") ? no_space() : (int)syscall(SYS_fallocate, file, mode, offset, bytes);
}

int fallocate64(int file, int mode, off64_t offset, off64_t bytes) { return fallocate(file, mode, offset, bytes); }

int fsync(int file) {
  if (is_watched(file)) note("sync", 0, 0);
  return (int)syscall(SYS_fsync, file);
}

int rename(const char* from, const char* to) {
  if (strstr(from, getenv("WATCHED"))) note("rename", 0, 0);
  return renameat(AT_FDCWD, from, AT_FDCWD, to);
}

int close(int file) {
  const int watched = is_watched(file);
  const int result = (int)syscall(SYS_close, file);
  if (watched) note("close", 0, 0);
  return watched && getenv("CLOSE_FAILS") ? no_space() : result;
}

/* gmsh::finalize() */
void _ZN4gmsh8finalizeEv(void) { abort(); }
