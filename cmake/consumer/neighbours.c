/* Calls flowtally and neighbour.rs from one program. */
#include <flowtally.h>
#include <stdbool.h>

bool neighbour_catches_a_panic(void);

int main(void) {
  flowtally_sketch_config config = {.struct_size = sizeof config, .memory_bytes = 4096};
  flowtally_sketch *sketch;
  uint64_t count = 0;
  if (flowtally_sketch_new(&config, &sketch, NULL) != FLOWTALLY_OK) return 1;
  flowtally_sketch_add(sketch, "key", 3, 7);
  flowtally_sketch_get(sketch, "key", 3, &count);
  flowtally_sketch_free(sketch);
  return count == 7 && neighbour_catches_a_panic() ? 0 : 1;
}
