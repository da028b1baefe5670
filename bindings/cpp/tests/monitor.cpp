// TopK and the monitor through the C++ header, against std::map. It is built with exceptions and
// without.
#include <check.h>

#include <flowtally.hpp>
#include <map>
#include <thread>

namespace ft = flowtally;
using namespace std::literals;

#define CHECK_CODE(call, expected) CHECK_STATUS((call).error().code, expected)

using frame = std::array<uint8_t, 24>;

/// A UDP packet from 192.0.2.`src` to 10.0.`subnet`.1.
static frame udp(uint8_t src, uint8_t subnet) {
  return {0x45, 0, 0, 28, 0, 0, 0, 0, 64, 17, 0, 0, 192, 0, 2, src, 10, 0, subnet, 1, 0, 53, 1, 0};
}

static ft::monitor monitor_of(const char *views, uint32_t writers = 1, uint64_t seed = 0) {
  ft::monitor::config config{};
  config.views = views;
  config.writers = writers;
  config.seed = seed;
  config.interval_ns = std::chrono::nanoseconds(1s).count();
  config.intervals = 2;
  return ft::monitor::create(config).value();
}

static void topk_lists_all_above_its_threshold() {
  flowtally_topk_config config{};
  config.memory_bytes = 8192;
  config.k = 16;
  auto topk = ft::topk<uint32_t>::create(config).value();
  std::map<uint32_t, uint64_t> model;
  std::vector<uint32_t> keys(20000);
  uint64_t state = 1;
  for (uint32_t &key : keys) model[key = 5000 / (1 + next_random(&state) % 5000)]++;
  topk.add_burst(keys).value();
  topk.merge(ft::topk<uint32_t>::load(topk.save().value()).value()).value();

  auto stats = topk.stats().value();
  CHECK(stats.total == 40000 && stats.max_key_len == 4 && stats.threshold > 0);
  for (auto [key, count, at_least] : topk.top().value()) {
    CHECK(at_least <= 2 * model[key] && 2 * model[key] <= count);
    model.erase(key);
  }
  for (auto [key, count] : model) CHECK(2 * count <= stats.threshold);
  uint64_t before = topk.get(1).value();
  topk.halve().value();
  CHECK_EQ(topk.get(1).value(), before / 2);
}

static void a_window_matches_a_map() {
  auto monitor = monitor_of("flow; dst/24 by=bytes distinct=src");
  std::map<std::string, uint64_t> model, listed;
  uint64_t state = 1;
  for (auto second : {100s, 101s, 102s}) {
    monitor.advance(second).value();
    std::vector<frame> frames;
    std::vector<size_t> offsets;
    std::vector<uint32_t> captured(300, sizeof(frame)), wire;
    for (size_t i = 0; i < captured.size(); i++) {
      uint8_t subnet = next_random(&state) % 5;
      frames.push_back(udp(i % 3, subnet));
      offsets.push_back(i * sizeof(frame));
      wire.push_back(60 + next_random(&state) % 1000);
      if (second > 100s) model["dst 10.0." + std::to_string(subnet) + ".0/24"] += wire.back();
    }
    monitor.add_burst(0, FLOWTALLY_LINK_RAW_IP, frames, offsets, captured, wire).value();
  }
  monitor.advance(103s).value();

  for (const ft::group &group : monitor.top(1, 2).value()) {
    listed[monitor.format(1, group.key).value()] = group.estimate;
    CHECK(group.bytes == group.estimate && group.distinct == 3);
    CHECK_EQ(monitor.get(1, 2, group.key).value(), group.estimate);
  }
  CHECK(listed == model);
  CHECK_EQ(monitor.top(0, 1, 4)->size(), 4);
  CHECK_EQ(monitor.totals(0, 1)->start_ns, std::chrono::nanoseconds(102s).count());
  CHECK_EQ(monitor.view(1)->unit, FLOWTALLY_UNIT_BYTES);

  auto fleet = ft::monitor::load(monitor.save(1).value()).value();
  fleet.merge(monitor).value();
  CHECK_EQ(fleet.stats()->counted, 300 + 600);
  CHECK(fleet.memory_bytes() > 0);
}

static void writers_and_a_reader_lose_nothing() {
  auto monitor = monitor_of("src", 3);
  monitor.advance(0s).value();
  std::vector<std::thread> threads;
  for (uint32_t writer = 0; writer < 3; writer++) {
    threads.emplace_back([&monitor, writer] {
      const frame one = udp(1, 1);
      const void *frames[] = {one.data(), one.data()};
      const uint32_t captured[] = {24, 24};
      for (int i = 0; i < 2000; i++)
        monitor.add_gather(writer, FLOWTALLY_LINK_RAW_IP, frames, captured).value();
    });
  }
  uint64_t packets = 0;
  for (auto now = 1s; now <= 20s; now++) {
    if (now == 20s)
      for (auto &thread : threads) thread.join();
    monitor.advance(now).value();
    packets += monitor.totals(0, 1)->packets;
  }
  CHECK_EQ(packets, 3 * 4000);
}

static void records_count_with_their_flags() {
  struct record {
    ft::ipv4_key key;
    uint32_t exporter;
  };
  const record records[] = {{{192, 0, 2, 1, 10, 0, 0, 1, 0, 1, 0, 80, 6}, 1},
                            {{192, 0, 2, 2, 10, 0, 0, 1, 0, 1, 0, 80, 6}, 2}};
  const uint64_t packets[] = {3, 5}, bytes[] = {300, 500};
  const uint8_t syn_then_ack[] = {2, 16};
  auto monitor = monitor_of("dst flags=syn");
  monitor.add_flows(0, {records, &record::key}, packets, bytes, syn_then_ack).value();
  auto top = monitor.top(0).value();
  CHECK(top.size() == 1 && top[0].packets == 3 && top[0].bytes == 300);
  CHECK_CODE(monitor.add_flows(0, {records, &record::key}, packets, {bytes, 1}),
             FLOWTALLY_E_INVALID);
}

static void a_name_is_saved_and_not_merged() {
  ft::monitor::config config{};
  auto sum = ft::monitor::create(config).value();
  config.name = "east";
  auto east = ft::monitor::create(config).value();
  CHECK(ft::monitor::load(east.save().value()).value().name() == "east");
  sum.merge(east).value();
  CHECK(sum.name().empty());
  config.name = "two\nlines";
  CHECK_MENTIONS(ft::monitor::create(config).error().what(), "name");
}

static void refusals_name_their_cause() {
  ft::monitor::config config{};
  config.views = "dst/33";
  CHECK_MENTIONS(ft::monitor::create(config).error().what(), "prefix");
  auto monitor = monitor_of("flow");
  CHECK_MENTIONS(monitor.merge(monitor_of("flow", 1, 7)).error().what(), "seed");
  CHECK_MENTIONS(monitor.advance(-1s).error().what(), "epoch");
  CHECK_CODE(monitor.top(1), FLOWTALLY_E_INVALID);
  CHECK_CODE(monitor.totals(0, 3), FLOWTALLY_E_INVALID);
  CHECK_CODE(monitor.format(0, "short"sv), FLOWTALLY_E_INVALID);
  const void *frames[] = {nullptr};
  CHECK_CODE(monitor.add_gather(0, FLOWTALLY_LINK_RAW_IP, frames, {}), FLOWTALLY_E_INVALID);
  ft::monitor moved = std::move(monitor);
  CHECK_CODE(monitor.stats(), FLOWTALLY_E_INVALID);
}

int main() {
  topk_lists_all_above_its_threshold();
  a_window_matches_a_map();
  writers_and_a_reader_lose_nothing();
  records_count_with_their_flags();
  a_name_is_saved_and_not_merged();
  refusals_name_their_cause();
}
