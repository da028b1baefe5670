// Keys that must not compile. Each line below fails with the message after its "refused:".
#include <flowtally.hpp>
#include <string_view>

struct padded {
  uint32_t src, dst;
  uint16_t src_port, dst_port;
  uint8_t protocol;
};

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
  (void)any.add("with or without its NUL?");                // refused: say std::string_view
  (void)typed.add_burst(std::vector<uint64_t>{});           // refused: not this key type
  // clang-format on
}
