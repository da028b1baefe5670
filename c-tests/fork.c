/* A child can make and use handles, whatever another thread was doing when it was forked. */
#define _POSIX_C_SOURCE 200809L
#include <pthread.h>
#include <stdatomic.h>
#include <sys/wait.h>
#include <unistd.h>

#include "samples.h"

enum { CHILDREN = 20, SECONDS_TO_HANG = 60 };

static atomic_int is_over;

static void make_every_kind(void) {
#define MAKE(T) flowtally_##T##_free(T##_sample(NULL));
  EACH_KIND(MAKE)
}

static void *keep_making(void *unused) {
  while (!is_over) make_every_kind();
  return unused;
}

static void live_as_child(flowtally_pools *inherited) {
  uint64_t count;
  alarm(SECONDS_TO_HANG);
  make_every_kind();
  CHECK_OK(flowtally_pools_add(inherited, 1, 7));
  CHECK_OK(flowtally_pools_get(inherited, 1, &count));
  CHECK_EQ(count, 7);
  flowtally_pools_free(inherited);
  _exit(0);
}

int main(void) {
#ifdef SANITIZED
  /* The checkers' own allocators do not survive such a fork, or report the lost thread's blocks. */
  is_over = 1;
#endif
  /* Its shape is not the samples', whose table must come and go. */
  flowtally_pools_config config = pools_config(NULL);
  config.per_pool = 5, config.start_bits = 8, config.step_bits = 4;
  flowtally_pools *inherited;
  CHECK_OK(flowtally_pools_new(&config, &inherited, NULL));

  pthread_t maker;
  CHECK(pthread_create(&maker, NULL, keep_making, NULL) == 0);
  for (int i = 0; i < (is_over ? 1 : CHILDREN); i++) {
    int status = -1;
    pid_t child = fork();
    if (child == 0) live_as_child(inherited);
    CHECK(child > 0 && waitpid(child, &status, 0) == child);
    CHECK_EQ(status, 0);
  }
  is_over = 1;
  CHECK(pthread_join(maker, NULL) == 0);
  flowtally_pools_free(inherited);
  return 0;
}
