/* The calls that need no handle. */
#include "check.h"

static void check_level_under(uint32_t max_bits, const char *level) {
  flowtally_simd_set_max_bits(max_bits);
  CHECK(strcmp(flowtally_simd_level(), level) == 0);
}

int main(void) {
  CHECK_EQ(flowtally_version(), FLOWTALLY_VERSION);

  for (flowtally_status a = FLOWTALLY_OK; a >= FLOWTALLY_E_INTERNAL - 1; a--)
    for (flowtally_status b = FLOWTALLY_OK; b > a; b--)
      CHECK(strcmp(flowtally_strerror(a), flowtally_strerror(b)) != 0);

  const char *asked = getenv("FLOWTALLY_SIMD");
  if (asked != NULL && strcmp(asked, "portable") == 0)
    CHECK(strcmp(flowtally_simd_level(), "portable") == 0);
  if (asked != NULL && strcmp(asked, "avx2") == 0)
    CHECK(strcmp(flowtally_simd_level(), "avx512") != 0);

  const char *best = flowtally_simd_level();
  int is_arm = strcmp(best, "neon") == 0, has_avx512 = strcmp(best, "avx512") == 0;
  check_level_under(UINT32_MAX, best);
  check_level_under(256, has_avx512 ? "avx2" : best);
  check_level_under(128, is_arm ? "neon" : "portable");
  check_level_under(64, "portable");
  check_level_under(512, "portable");
  check_level_under(0, best);

  uint64_t first, second;
  CHECK_OK(flowtally_random_seed(&first));
  CHECK_OK(flowtally_random_seed(&second));
  CHECK(first != second);
  CHECK_STATUS(flowtally_random_seed(NULL), FLOWTALLY_E_INVALID);

  uint32_t kind;
  const char *why;
  const char text[] = "this is no snapshot, just some text";
  CHECK_STATUS(flowtally_snapshot_peek(text, sizeof text, &kind, &first, &why),
               FLOWTALLY_E_CORRUPT);
  CHECK_MENTIONS(why, "magic");
  return 0;
}
