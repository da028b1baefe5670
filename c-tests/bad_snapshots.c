/* A snapshot that is cut, changed, of another kind or too new is refused, and `why` says which. */
#include "samples.h"

static meter memory;
static const char *why;

/* Loads from a block of just `len` bytes, where a sanitizer sees any overrun. */
#define LOADER(T)                                                                        \
  static flowtally_status T##_load(const uint8_t *bytes, size_t len) {                   \
    flowtally_allocator allocator = metered(&memory);                                    \
    void *exact = memcpy(malloc(len + (len == 0)), bytes, len);                          \
    flowtally_##T *self = exact;                                                         \
    flowtally_status status = flowtally_##T##_load(exact, len, &allocator, &self, &why); \
    CHECK((self == NULL) == (status != FLOWTALLY_OK));                                   \
    flowtally_##T##_free(self), free(exact);                                             \
    return status;                                                                       \
  }                                                                                      \
  static void T##_snapshot(snapshot *to) {                                               \
    flowtally_##T *self = T##_sample(NULL);                                              \
    T##_save(self, to);                                                                  \
    flowtally_##T##_free(self);                                                          \
  }
EACH_HANDLE(LOADER)

static const struct kind {
  const char *name;
  void (*save)(snapshot *);
  flowtally_status (*load)(const uint8_t *, size_t);
} kinds[] = {
    {"pools", pools_snapshot, pools_load},
    {"range sketch", ranges_snapshot, ranges_load},
    {"a sketch", sketch_snapshot, sketch_load},
    {"histogram", histogram_snapshot, histogram_load},
    {"TinyTable", tinytable_snapshot, tinytable_load},
    {"braids", braids_snapshot, braids_load},
    {"TopK", topk_snapshot, topk_load},
    {"monitor", monitor_snapshot, monitor_load},
};

enum { VERSION_AT = 8, KIND_AT = 12, LEN_AT = 16 };

/* Gives a changed snapshot the right length and CRC-32. */
static void reseal(snapshot *s) {
  uint64_t len = s->len;
  memcpy(s->bytes + LEN_AT, &len, sizeof len);
  uint32_t crc = UINT32_MAX;
  for (size_t bit = 0; bit < (s->len - sizeof crc) * 8; bit++) {
    crc = (crc >> 1) ^ ((crc ^ s->bytes[bit / 8] >> bit % 8) & 1 ? 0xedb88320 : 0);
  }
  crc = ~crc;
  memcpy(s->bytes + s->len - sizeof crc, &crc, sizeof crc);
}

#define CHECK_REFUSED(call, status, cause) (CHECK_STATUS(call, status), CHECK_MENTIONS(why, cause))

static void damage_is_refused_before_anything_is_allocated(const struct kind *kind, snapshot s) {
  memory.calls = 0;
  for (size_t len = 0; len < s.len; len++) {
    CHECK_REFUSED(kind->load(s.bytes, len), FLOWTALLY_E_CORRUPT, "cut short");
  }
  CHECK_REFUSED(kind->load(s.bytes, s.len + 1), FLOWTALLY_E_CORRUPT, "followed by");
  for (size_t bit = 0; bit < s.len * 8; bit++) {
    size_t at = bit / 8;
    s.bytes[at] ^= 1 << bit % 8;
    CHECK_REFUSED(kind->load(s.bytes, s.len), FLOWTALLY_E_CORRUPT,
                  at < VERSION_AT        ? "magic"
                  : at / 8 == LEN_AT / 8 ? "snapshot is"
                                         : "checksum");
    s.bytes[at] ^= 1 << bit % 8;
  }
  CHECK_EQ(memory.calls, 0);
}

static void a_body_of_another_length_is_refused(const struct kind *kind, const snapshot *whole) {
  for (size_t len = FLOWTALLY_SNAPSHOT_HEADER_LEN + 4; len < whole->len + 9; len += 1 + len / 256) {
    snapshot s = *whole;
    s.len = len;
    reseal(&s);
    CHECK_STATUS(kind->load(s.bytes, len), len == whole->len ? FLOWTALLY_OK : FLOWTALLY_E_CORRUPT);
  }
}

static void other_kinds_and_versions_are_named(const struct kind *kind, snapshot s) {
  for (const struct kind *other = kinds; other < kinds + COUNT_OF(kinds); other++) {
    if (other != kind) CHECK_REFUSED(other->load(s.bytes, s.len), FLOWTALLY_E_CORRUPT, kind->name);
  }
  s.bytes[KIND_AT] = 200;
  reseal(&s);
  CHECK_REFUSED(kind->load(s.bytes, s.len), FLOWTALLY_E_CORRUPT, "another kind");
  s.bytes[VERSION_AT]++;
  reseal(&s);
  CHECK_REFUSED(kind->load(s.bytes, s.len), FLOWTALLY_E_UNSUPPORTED, "newer");
}

int main(void) {
  for (const struct kind *kind = kinds; kind < kinds + COUNT_OF(kinds); kind++) {
    snapshot s = {0};
    kind->save(&s);
    CHECK_OK(kind->load(s.bytes, s.len));
    CHECK(why == NULL);
    damage_is_refused_before_anything_is_allocated(kind, s);
    a_body_of_another_length_is_refused(kind, &s);
    other_kinds_and_versions_are_named(kind, s);
    CHECK_EQ(memory.live_bytes, 0);
  }
}
