// boost::unordered_flat_map from keys to 32-bit counts: reserved, on huge pages, with a hash of
// one multiplication.
#include <array>
#include <boost/unordered/unordered_flat_map.hpp>
#include <cstdint>
#include <cstring>

// The benchmark's own allocator, which counts bytes and asks for huge pages.
extern "C" void *peer_allocate(size_t size);
extern "C" void peer_release(void *block, size_t size);

namespace {

template <class T>
struct Allocator {
  using value_type = T;
  Allocator() = default;
  template <class U>
  Allocator(const Allocator<U> &) {}
  T *allocate(size_t n) { return static_cast<T *>(peer_allocate(n * sizeof(T))); }
  void deallocate(T *block, size_t n) { peer_release(block, n * sizeof(T)); }
  bool operator==(const Allocator &) const { return true; }
  bool operator!=(const Allocator &) const { return false; }
};

template <size_t N>
struct Key {
  std::array<uint8_t, N> bytes;
  bool operator==(const Key &other) const { return std::memcmp(&bytes, &other.bytes, N) == 0; }
};

struct Hash {
  using is_avalanching = void;
  static size_t fold(uint64_t a, uint64_t b) {
    __uint128_t product = __uint128_t(a ^ 0x243f6a8885a308d3) * (b ^ 0x9e3779b97f4a7c15);
    return uint64_t(product) ^ uint64_t(product >> 64);
  }
  size_t operator()(const Key<4> &key) const {
    uint32_t word;
    std::memcpy(&word, &key.bytes, 4);
    return fold(word, 0);
  }
  size_t operator()(const Key<13> &key) const {
    uint64_t first, last;
    std::memcpy(&first, &key.bytes[0], 8);
    std::memcpy(&last, &key.bytes[5], 8);
    return fold(first, last);
  }
};

struct Counter {
  virtual ~Counter() = default;
  virtual void clear() = 0;
  virtual void add(const void *keys, size_t n) = 0;
  virtual uint64_t sum(const void *keys, size_t n) const = 0;
};

template <size_t N>
struct Map final : Counter {
  boost::unordered_flat_map<Key<N>, uint32_t, Hash, std::equal_to<Key<N>>,
                            Allocator<std::pair<const Key<N>, uint32_t>>>
      map;

  explicit Map(size_t capacity) { map.reserve(capacity); }
  void clear() override { map.clear(); }
  void add(const void *keys, size_t n) override {
    for (size_t i = 0; i < n; i++) ++map[static_cast<const Key<N> *>(keys)[i]];
  }
  uint64_t sum(const void *keys, size_t n) const override {
    uint64_t sum = 0;
    for (size_t i = 0; i < n; i++) {
      auto found = map.find(static_cast<const Key<N> *>(keys)[i]);
      if (found != map.end()) sum += found->second;
    }
    return sum;
  }
};

}  // namespace

extern "C" {

void *boost_map_new(size_t key_len, size_t capacity) {
  Counter *counter = nullptr;
  if (key_len == 4) counter = new Map<4>(capacity);
  if (key_len == 13) counter = new Map<13>(capacity);
  return counter;
}

void boost_map_free(void *map) { delete static_cast<Counter *>(map); }

void boost_map_clear(void *map) { static_cast<Counter *>(map)->clear(); }

void boost_map_add(void *map, const void *keys, size_t n) {
  static_cast<Counter *>(map)->add(keys, n);
}

uint64_t boost_map_sum(void *map, const void *keys, size_t n) {
  return static_cast<Counter *>(map)->sum(keys, n);
}
}
