// Disks with a volatile write cache and a slow flush, as FUSE files to put loop devices on.
// cached_disk.ts builds and mounts this.
//
//   cached_disk IMAGE MOUNTPOINT FLUSH_MICROSECONDS [history]
//
// The mount point is a disk that starts as IMAGE. What is written stays in memory, and IMAGE is
// never changed. A disk is a directory of three files:
//
//   disk     Its blocks.
//   flushes  Its size counts the flushes. A flush of an empty cache is free and is not counted.
//   history  A "w" for each block written and an "f" for each flush, if "history" was given.
//
// `mkdir MOMENT-SEED` in a disk makes another: what a power cut would have left after the first
// MOMENT events of the history. Each block written since the last flush is there or not, as SEED
// decides. `rmdir` frees it.

#define FUSE_USE_VERSION 31
#include <errno.h>
#include <fuse.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum { BLOCK = 4096 };

/** The new content of a block, or without `data` a flush. */
typedef struct {
  size_t block;
  char *data;
} Event;

typedef struct Disk {
  struct Disk *next;
  /** With no final slash, so the first disk's is empty. */
  char *path;
  /** The cut that made this disk. */
  struct Disk *parent;
  size_t moment;
  uint64_t seed;
  /** NULL where the image shows through. The data belongs to an event, if there is a history. */
  char **blocks;
  Event *history;
  size_t events, room, flushes;
  int unflushed;
} Disk;

static Disk *disks;
static size_t block_count;
static int image, flush_time, keeps_history;

static void *must(void *allocated) {
  if (!allocated) abort();
  return allocated;
}

static size_t min(size_t a, size_t b) {
  return a < b ? a : b;
}

/** SplitMix64, whose streams are unrelated even for seeds that are neighbours. */
static uint64_t next_random(uint64_t *state) {
  uint64_t z = *state += 0x9e3779b97f4a7c15;
  z = (z ^ z >> 30) * 0xbf58476d1ce4e5b9;
  z = (z ^ z >> 27) * 0x94d049bb133111eb;
  return z ^ z >> 31;
}

/** Puts in `blocks` what the cut that made `disk` left. */
static void replay(char **blocks, const Disk *disk) {
  if (!disk->parent) return;
  replay(blocks, disk->parent);
  const Event *history = disk->parent->history;
  size_t flushed = disk->moment;
  while (flushed > 0 && history[flushed - 1].data) flushed--;
  // The share that lasts is random too. At even odds, nearly all or nearly none would never last.
  uint64_t state = disk->seed, share = next_random(&state);
  for (size_t i = 0; i < disk->moment; i++) {
    int lasts = i < flushed || next_random(&state) < share;
    if (lasts && history[i].data) blocks[history[i].block] = history[i].data;
  }
}

static void add_disk(const char *path, Disk *parent, size_t moment, uint64_t seed) {
  Disk *disk = must(malloc(sizeof *disk));
  *disk = (Disk){ .next = disks, .parent = parent, .moment = moment, .seed = seed };
  disk->path = must(strdup(path));
  disk->blocks = must(calloc(block_count, sizeof *disk->blocks));
  replay(disk->blocks, disk);
  disks = disk;
}

static Disk *disk_at(const char *path, size_t length) {
  Disk *disk = disks;
  while (disk && (strlen(disk->path) != length || strncmp(disk->path, path, length))) {
    disk = disk->next;
  }
  return disk;
}

/** The disk whose directory holds `path`. A file that is open in a removed disk has no path. */
static Disk *disk_of(const char *path) {
  return path ? disk_at(path, strrchr(path, '/') - path) : NULL;
}

static int is_named(const char *path, const char *name) {
  return !strcmp(strrchr(path, '/') + 1, name);
}

static void remember(Disk *disk, Event event) {
  if (!keeps_history) return;
  if (disk->events == disk->room) {
    disk->room = disk->room * 2 + 1024;
    disk->history = must(realloc(disk->history, disk->room * sizeof event));
  }
  disk->history[disk->events++] = event;
}

/** Reads within one block. */
static void read_part(const Disk *disk, char *data, size_t size, size_t at) {
  const char *block = disk->blocks[at / BLOCK];
  if (block) memcpy(data, block + at % BLOCK, size);
  else if (pread(image, data, size, at) != (ssize_t)size) abort();
}

/** Writes within one block. */
static void write_part(Disk *disk, const char *data, size_t size, size_t at) {
  size_t block = at / BLOCK;
  char *fresh = must(malloc(BLOCK));
  if (size < BLOCK) read_part(disk, fresh, BLOCK, block * BLOCK);
  memcpy(fresh + at % BLOCK, data, size);
  if (!keeps_history) free(disk->blocks[block]);
  disk->blocks[block] = fresh;
  disk->unflushed = 1;
  remember(disk, (Event){ block, fresh });
}

static void *on_init(struct fuse_conn_info *connection, struct fuse_config *config) {
  // The counters must be fresh, and the file system above has a page cache of its own.
  config->attr_timeout = 0;
  config->direct_io = 1;
  return NULL;
}

static int on_getattr(const char *path, struct stat *stat, struct fuse_file_info *file) {
  const Disk *disk = disk_of(path);
  *stat = (struct stat){ .st_mode = S_IFREG | 0600, .st_nlink = 1 };
  if (!disk) return -ENOENT;
  if (is_named(path, "") || disk_at(path, strlen(path))) stat->st_mode = S_IFDIR | 0700;
  else if (is_named(path, "disk")) stat->st_size = block_count * BLOCK;
  else if (is_named(path, "flushes")) stat->st_size = disk->flushes;
  else if (is_named(path, "history")) stat->st_size = disk->events;
  else return -ENOENT;
  return 0;
}

static int on_read(const char *path, char *data, size_t size, off_t at, struct fuse_file_info *file) {
  const Disk *disk = disk_of(path);
  size_t done = 0;
  if (!disk) return -EIO;
  if (is_named(path, "history")) {
    for (; done < size && at + done < disk->events; done++) {
      data[done] = disk->history[at + done].data ? 'w' : 'f';
    }
  } else if (is_named(path, "disk")) {
    for (size_t part; done < size && at + done < block_count * BLOCK; done += part) {
      part = min(size - done, BLOCK - (at + done) % BLOCK);
      read_part(disk, data + done, part, at + done);
    }
  }
  return done;
}

static int on_write(
  const char *path, const char *data, size_t size, off_t at, struct fuse_file_info *file
) {
  Disk *disk = disk_of(path);
  if (!disk || !is_named(path, "disk") || at + size > block_count * BLOCK) return -EIO;
  for (size_t done = 0, part; done < size; done += part) {
    part = min(size - done, BLOCK - (at + done) % BLOCK);
    write_part(disk, data + done, part, at + done);
  }
  return size;
}

static int on_fsync(const char *path, int data_only, struct fuse_file_info *file) {
  Disk *disk = disk_of(path);
  if (!disk) return -EIO;
  if (!disk->unflushed) return 0;
  if (flush_time) usleep(flush_time);
  disk->unflushed = 0;
  disk->flushes++;
  remember(disk, (Event){ 0 });
  return 0;
}

static int on_mkdir(const char *path, mode_t mode) {
  Disk *parent = disk_of(path);
  size_t moment;
  unsigned long long seed;
  if (!parent || !keeps_history) return -EPERM;
  if (sscanf(strrchr(path, '/'), "/%zu-%llu", &moment, &seed) != 2) return -EINVAL;
  if (moment > parent->events) return -EINVAL;
  add_disk(path, parent, moment, seed);
  return 0;
}

static int on_rmdir(const char *path) {
  Disk *disk = disk_at(path, strlen(path)), **link = &disks;
  if (!disk) return -ENOENT;
  // Its cuts, which are newer and so come before it, use its blocks.
  for (; *link != disk; link = &(*link)->next) {
    if ((*link)->parent == disk) return -ENOTEMPTY;
  }
  *link = disk->next;
  for (size_t i = 0; i < disk->events; i++) free(disk->history[i].data);
  free(disk->history);
  free(disk->blocks);
  free(disk->path);
  free(disk);
  return 0;
}

int main(int argc, char **argv) {
  keeps_history = argc == 5 && !strcmp(argv[4], "history");
  if (argc != 4 + keeps_history) {
    fputs("usage: cached_disk IMAGE MOUNTPOINT FLUSH_MICROSECONDS [history]\n", stderr);
    return 2;
  }
  if ((image = open(argv[1], O_RDONLY)) < 0) {
    perror(argv[1]);
    return 1;
  }
  block_count = lseek(image, 0, SEEK_END) / BLOCK;
  flush_time = atoi(argv[3]);
  add_disk("", NULL, 0, 0);
  struct fuse_operations calls = {
    .init = on_init,
    .getattr = on_getattr,
    .read = on_read,
    .write = on_write,
    .fsync = on_fsync,
    .mkdir = on_mkdir,
    .rmdir = on_rmdir,
  };
  // One thread, so that events have one order.
  char *args[] = { argv[0], "-s", argv[2] };
  return fuse_main(3, args, &calls, NULL);
}
