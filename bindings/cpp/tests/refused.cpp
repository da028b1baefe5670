// Keys that must not compile. Each line below fails with the message after its "refused:".
#include <flowtally.hpp>
#include <functional>
#include <list>
#include <optional>
#include <string_view>
#include <typeindex>
#include <variant>

struct padded {
  uint32_t src, dst;
  uint16_t src_port, dst_port;
  uint8_t protocol;
};

struct handle {
  const int *operator->() const { return target; }
  const int *target;
};

using iterator = std::vector<int>::iterator;
using reference = std::reference_wrapper<int>;

void count([[maybe_unused]] flowtally::sketch<> &any,
           [[maybe_unused]] flowtally::sketch<uint32_t> &typed) {
  // clang-format off
  flowtally::histogram<padded> table;                       // refused: no padding
  flowtally::sketch<std::string_view> views;                // refused: no padding
  (void)any.add(padded{});                                  // refused: no padding
  (void)any.add(1.5);                                       // refused: no padding
  (void)any.add(&any);                                      // refused: no padding
  (void)any.add(std::vector<padded>{});                     // refused: no padding
  (void)any.add_burst(std::vector<padded>{});               // refused: no padding
  (void)any.add_burst(std::vector<std::string_view>{});     // refused: no padding
  (void)any.add_gather(std::vector<padded *>{});            // refused: no padding
  flowtally::sketch<iterator> positions;                    // refused: no padding
  flowtally::sketch<const reference> references;            // refused: no padding
  (void)any.add(std::list<int>{}.begin());                  // refused: no padding
  (void)any.add(std::cref(any));                            // refused: no padding
  (void)any.add(handle{});                                  // refused: no padding
  (void)any.add(&padded::src);                              // refused: no padding
  (void)any.add(std::type_index(typeid(int)));              // refused: no padding
  (void)any.add(std::optional<uint8_t>{});                  // refused: no padding
  (void)any.add(std::variant<uint8_t, int8_t>{});           // refused: no padding
  (void)any.add(std::array<iterator, 2>{});                 // refused: no padding
  (void)any.add_burst(std::vector<reference>{});            // refused: no padding
  (void)any.add("with or without its NUL?");                // refused: say std::string_view
  (void)typed.add_burst(std::vector<uint64_t>{});           // refused: not this key type
  // clang-format on
}
