// Every structure through the C++ header, against std::map where counts are exact. It is built
// with exceptions and without.
#include <check.h>

#include <flowtally.hpp>
#include <map>
#include <string_view>
#include <thread>

namespace ft = flowtally;
using namespace std::literals;

#define CHECK_CODE(call, expected) CHECK_STATUS((call).error().code, expected)

struct port_key {
  uint32_t address;
  uint16_t port, vlan;
};

static_assert(std::is_nothrow_move_constructible_v<ft::sketch<>>);
static_assert(std::is_nothrow_move_assignable_v<ft::histogram<port_key>>);
static_assert(!std::is_copy_constructible_v<ft::sketch<>> && !std::is_copy_assignable_v<ft::pools>);
static_assert(ft::is_key<const port_key> && ft::is_key<std::byte> && ft::is_key<port_key[2]>);
static_assert(sizeof(ft::braids<>) == sizeof(void *));

static flowtally_sketch_config sketch_config(uint32_t top_k = 0) {
  flowtally_sketch_config config{};
  config.memory_bytes = 1 << 16;
  config.top_k = top_k;
  return config;
}

template <class Structure>
static Structure with_capacity(uint64_t capacity) {
  typename Structure::config config{};
  config.capacity = capacity;
  return Structure::create(config).value();
}

template <class Structure>
static void shared_verbs(Structure table) {
  struct record {
    char tag;
    uint32_t key;
  };
  const std::vector<uint32_t> keys{1, 2, 1};
  const record records[] = {{'a', 2}, {'b', 3}};
  const uint32_t *pointers[] = {&records[1].key, &keys[0]};
  const uint64_t weights[] = {2, 3};
  table.add(1).value();
  table.add_burst(keys).value();
  table.add_burst({records, &record::key}, weights).value();
  table.add_gather(pointers, weights).value();
  table.add_burst(std::vector<uint32_t>{}).value();
  CHECK_CODE(table.add_burst(keys, weights), FLOWTALLY_E_INVALID);

  Structure copy = Structure::load(table.save().value()).value();
  table.merge(copy).value();
  std::array<uint64_t, 4> counts;
  table.get_burst(std::array<uint32_t, 4>{1, 2, 3, 4}, counts).value();
  CHECK((counts == std::array<uint64_t, 4>{12, 6, 10, 0}));
  CHECK_CODE(table.get_burst(keys, counts), FLOWTALLY_E_INVALID);
  CHECK_EQ(table.stats()->total, 28);
  CHECK(table.memory_bytes() > 0);

  if constexpr (!std::is_same_v<Structure, ft::topk<uint32_t>>) {
    table.ingest()->writer()->add(4).value();
    CHECK_EQ(table.get(4).value(), 1);
  }

  table.clear().value();
  CHECK_EQ(table.get(1).value(), 0);
  table = std::move(copy);
  CHECK_EQ(table.get(1).value(), 6);
  CHECK_CODE(copy.add(1), FLOWTALLY_E_INVALID);
  CHECK_CODE(Structure::load("not a snapshot"sv), FLOWTALLY_E_CORRUPT);
}

static void errors_name_their_cause() {
  auto refused = ft::sketch<>::create({});
  CHECK(!refused);
  CHECK_MENTIONS(refused.error().what(), "memory_bytes");

  auto sketch = ft::sketch<uint8_t>::create(sketch_config()).value();
  flowtally_sketch_config seeded = sketch_config();
  seeded.seed = 1;
  CHECK_MENTIONS(sketch.merge(ft::sketch<uint8_t>::create(seeded).value()).error().what(), "seed");
  sketch.check_merge(ft::sketch<uint8_t>::create(sketch_config()).value()).value();

  const uint8_t keys[] = {1, 2, 3};
  const uint64_t weights[] = {1, 1, UINT64_MAX};
  ft::result<> overflowed = sketch.add_burst(keys, weights);
  CHECK_CODE(overflowed, FLOWTALLY_E_OVERFLOW);
  CHECK_EQ(overflowed.error().done, 2);
#ifdef __cpp_exceptions
  try {
    overflowed.value();
    CHECK(!"thrown");
  } catch (const std::exception &thrown) {
    CHECK(strcmp(thrown.what(), flowtally_strerror(FLOWTALLY_E_OVERFLOW)) == 0);
  }
#endif
}

static void owners_free_once() {
  meter m{};
  flowtally_allocator allocator = metered(&m);
  flowtally_sketch_config config = sketch_config();
  config.allocator = &allocator;
  {
    std::vector<ft::sketch<>> all;
    for (int i = 0; i < 5; i++) all.push_back(ft::sketch<>::create(config).value());
    all[0] = std::move(all[1]);
    CHECK_EQ(m.live_bytes, 4 * all[0].memory_bytes());
  }
  CHECK_EQ(m.live_bytes, 0);
}

static void sketch_of_strings() {
  flowtally_sketch_config config = sketch_config(2);
  config.kind = FLOWTALLY_SKETCH_COUNT_SKETCH;
  auto sketch = ft::sketch<>::create(config).value();
  sketch.add("short"sv, 5).value();
  sketch.add(std::string(40, 'x'), 9).value();
  sketch.add(""sv).value();
  sketch.remove("short"s).value();
  auto top = sketch.top().value();
  CHECK(top.size() == 2 && top[0].key == std::string(40, 'x') && top[1].key == "short");
  CHECK(sketch.inner_product(sketch).value() == 81 + 16 + 1);
  auto change = ft::sketch<>::create(config).value();
  change.subtract(sketch).value();
  CHECK(change.get_signed("short"sv).value() == -4);
  sketch.halve().value();
  CHECK_EQ(sketch.get_signed("short"sv).value(), 2);
  auto mistyped = ft::sketch<uint32_t>::load(sketch.save().value()).value();
  CHECK_CODE(mistyped.top(), FLOWTALLY_E_MISMATCH);
}

static void bulk_equals_a_burst() {
  std::vector<uint64_t> keys(20000);
  for (uint64_t state = 1, i = 0; i < keys.size(); i++) keys[i] = next_random(&state) % 999;
  auto bulk = ft::sketch<uint64_t>::create(sketch_config()).value();
  auto burst = ft::sketch<uint64_t>::create(sketch_config()).value();
  bulk.add_bulk(keys, keys).value();
  burst.add_burst(keys, keys).value();
  CHECK(bulk.save().value() == burst.save().value());
  flowtally_bulk_config crowd{};
  crowd.threads = 5000;
  CHECK(std::strstr(bulk.add_bulk(keys, {}, crowd).error().what(), "threads") != nullptr);
}

static void histogram_lists_every_key() {
  auto histogram = with_capacity<ft::histogram<port_key>>(3000);
  auto nothing = histogram.entries().value();
  CHECK(nothing.begin() == nothing.end());
  std::map<uint32_t, uint64_t> model, listed;
  uint64_t state = 1;
  for (int i = 0; i < 9000; i++) {
    uint32_t address = next_random(&state) % 2000;
    histogram.add({address, 80, 0}, i % 7 + 1).value();
    model[address] += i % 7 + 1;
  }
  histogram.remove_burst(std::array{port_key{5, 80, 0}}, std::array{model[5]}).value();
  model.erase(5);
  for (auto [key, count, at_least] : histogram.entries().value()) listed[key.address] += count;
  CHECK(listed == model);

  auto top = histogram.top().value();
  CHECK_EQ(top.size(), model.size());
  for (const auto &entry : top) CHECK_EQ(entry.count, model[entry.key.address]);
  CHECK_EQ(histogram.top(3)->size(), 3);

  auto untyped = ft::histogram<>::load(histogram.save().value()).value();
  for (auto entry : untyped.entries().value())
    CHECK_EQ(untyped.get(entry.key).value(), entry.count);
  CHECK_CODE(ft::histogram<uint32_t>(untyped.release()).entries(), FLOWTALLY_E_INVALID);
}

static void histogram_sweeps() {
  auto histogram = with_capacity<ft::histogram<uint32_t>>(1000);
  for (uint32_t key = 1; key <= 600; key++) histogram.add(key, key).value();
  uint64_t shown = 0, cursor = 0, parts = 0;
  auto drop_odd = [&](const ft::entry<uint32_t> &entry) {
    return shown += entry.count, entry.key % 2;
  };
  do {
    histogram.sweep_part(cursor, 4, drop_odd).value();
  } while (++parts, cursor != 0);
  CHECK(parts > 1 && shown == 600 * 601 / 2 && histogram.stats()->total == 300 * 301);
  histogram.sweep([](auto entry) { return entry.key > 20; }).value();
  CHECK_EQ(histogram.stats()->keys, 10);
#ifdef __cpp_exceptions
  try {
    int calls = 0;
    (void)histogram.sweep([&](auto) { return ++calls <= 3 ? true : throw calls; });
    CHECK(!"thrown");
  } catch (int calls) {
    CHECK(calls == 4 && histogram.stats()->keys == 7);
  }
#endif
  ft::histogram<uint64_t> mistyped(histogram.release());
  CHECK_CODE(mistyped.sweep([](auto) { return true; }), FLOWTALLY_E_MISMATCH);
  CHECK(mistyped.stats()->keys > 0);
}

static void tinytable_tells_new_keys() {
  auto table = with_capacity<ft::tinytable<uint64_t>>(100);
  CHECK_EQ(table.fetch_add(1, 2).value(), 0);
  CHECK_EQ(table.add_if_absent(1).value(), 2);
  std::array<uint64_t, 3> keys{1, 2, 2}, previous;
  table.add_if_absent_burst(keys, {}, previous).value();
  CHECK((previous == std::array<uint64_t, 3>{2, 0, 1}));
  table.fetch_add_burst(keys, {}, previous).value();
  CHECK((previous == std::array<uint64_t, 3>{2, 1, 2}));
  const uint64_t fresh = 9, *pointers[] = {&fresh, &keys[0], &fresh};
  table.add_if_absent_gather(pointers, {}, previous).value();
  CHECK((previous == std::array<uint64_t, 3>{0, 3, 1}));
  table.fetch_add_gather(pointers, {}, previous).value();
  CHECK((previous == std::array<uint64_t, 3>{1, 3, 2}));
  CHECK_CODE(table.remove(3), FLOWTALLY_E_NOT_FOUND);
  table.set_max_shift(1).value();
  for (uint64_t key = 0; table.add(key); key++) CHECK(key < 100);
}

static void braids_decode() {
  std::vector<uint64_t> labels, sizes, lower(500), upper(500);
  for (uint64_t i = 0; i < 500; i++) labels.push_back(i), sizes.push_back(1 + 500 / (i + 1));
  flowtally_braids_config config{};
  config.flows = labels.size();
  config = ft::braids<uint64_t>::plan(config, sizes).value();
  auto braids = ft::braids<uint64_t>::create(config).value();
  braids.add_burst(labels, sizes).value();
  braids.decode(labels, lower, upper).value();
  CHECK(lower == sizes && upper == sizes);
  labels[0] = 999;
  CHECK(!braids.decode(labels, lower, upper));
}

static void pools_and_ranges() {
  flowtally_pools_config pools_config{};
  pools_config.counters = 4;
  auto pools = ft::pools::create(pools_config).value();
  std::array<uint64_t, 4> at{0, 1, 2, 3}, counts{2, 256, 2, 4};
  pools.set_burst(at, counts).value();
  pools.remove_burst(at).value();
  pools.add(1).value();
  pools.halve().value();
  pools.get_burst(at, counts).value();
  CHECK((counts == std::array<uint64_t, 4>{0, 128, 0, 1}));
  pools.set(2, 9).value();
  CHECK_EQ(pools.get(2).value(), 9);
  CHECK_CODE(pools.get(4), FLOWTALLY_E_INVALID);

  flowtally_ranges_config ranges_config{};
  ranges_config.memory_bytes = 1 << 16;
  ranges_config.key_bits = 8;
  auto ranges = ft::ranges::create(ranges_config).value();
  ranges.add_burst(std::array<uint64_t, 4>{1, 17, 18, 200}, counts).value();
  CHECK_EQ(ranges.sum(17, 199).value(), 128);
  CHECK_EQ(ranges.quantile(0.5).value(), 17);
  auto heavy = ranges.heavy_prefixes(4, 1).value();
  CHECK(heavy.size() == 2 && heavy[0].first == 16 && heavy[1].first == 192);
}

static void an_empty_range_is_not_left_out() {
  const std::vector<uint64_t> keys{1, 1}, empty;
  std::vector<uint64_t> reserved, lower(2), upper(2);
  reserved.reserve(2);
  auto sketch = ft::sketch<uint64_t>::create(sketch_config()).value();
  const uint64_t *pointers[] = {&keys[0]};
  CHECK_CODE(sketch.add_burst(keys, empty), FLOWTALLY_E_INVALID);
  CHECK_CODE(sketch.add_burst(keys, reserved), FLOWTALLY_E_INVALID);
  CHECK_CODE(sketch.add_burst(keys, {keys.data(), 0}), FLOWTALLY_E_INVALID);
  CHECK_CODE(sketch.add_gather(pointers, empty), FLOWTALLY_E_INVALID);
  CHECK_CODE(sketch.add_bulk(keys, empty), FLOWTALLY_E_INVALID);
  CHECK_CODE(sketch.ingest()->writer()->add_burst(keys, empty), FLOWTALLY_E_INVALID);
  sketch.add_burst(empty, empty).value();
  CHECK_EQ(sketch.get(1).value(), 0);
  ft::weights left_out;
  sketch.add_burst(keys, left_out).value();
  CHECK_EQ(sketch.get(1).value(), 2);

  auto table = with_capacity<ft::tinytable<uint64_t>>(100);
  CHECK_CODE(table.fetch_add_burst(keys, empty, lower), FLOWTALLY_E_INVALID);
  CHECK_CODE(table.add_if_absent_burst(keys, empty, lower), FLOWTALLY_E_INVALID);
  CHECK_CODE(table.remove_burst(keys, empty), FLOWTALLY_E_INVALID);

  flowtally_pools_config pools_config{};
  pools_config.counters = 4;
  auto pools = ft::pools::create(pools_config).value();
  CHECK_CODE(pools.add_burst(keys, empty), FLOWTALLY_E_INVALID);
  CHECK_CODE(pools.remove_burst(keys, empty), FLOWTALLY_E_INVALID);

  flowtally_braids_config braids_config{};
  braids_config.flows = 100;
  auto braids = ft::braids<uint64_t>::create(braids_config).value();
  const std::vector<uint64_t> labels{1, 2};
  braids.add_burst(labels).value();
  CHECK_CODE(braids.decode(labels, lower, upper, std::vector<size_t>{}), FLOWTALLY_E_INVALID);
  CHECK_CODE(braids.decode(labels, lower, upper, {}, std::vector<uint8_t>{}), FLOWTALLY_E_INVALID);
  braids.decode(labels, lower, upper, {}, {}).value();

  ft::flow_burst flows;
  const void *frames[] = {keys.data()};
  const uint32_t captured[] = {16};
  CHECK_CODE(flows.parse(FLOWTALLY_LINK_RAW_IP, frames, captured, std::vector<uint32_t>{}),
             FLOWTALLY_E_INVALID);
  flows.parse(FLOWTALLY_LINK_RAW_IP, frames, captured).value();
}

static void ingest_loses_nothing() {
  auto table = with_capacity<ft::histogram<uint32_t>>(100);
  auto ingest = table.ingest().value();
  CHECK_CODE(table.get(1), FLOWTALLY_E_BUSY);
  std::vector<std::thread> threads;
  for (int i = 0; i < 3; i++) {
    threads.emplace_back([writer = ingest.writer().value()]() mutable {
      for (uint32_t key = 0; key < 5000; key++) writer.add_burst(std::array{key % 50, 7u}).value();
      writer.close().value();
    });
  }
  uint64_t sevens = 0;
  for (int i = 0; i < 5; i++)
    sevens += ft::histogram<uint32_t>::load(ingest.close_interval().value())->get(7).value();
  for (auto &thread : threads) thread.join();
  CHECK_EQ(sevens + ingest.get(7).value(), 3 * 5100);

  auto writer = ingest.writer().value();
  for (uint32_t key = 0; key < 1000; key++) writer.add(key, key == 7 ? 50000 : 1).value();
  CHECK_CODE(writer.flush(), FLOWTALLY_E_FULL);
  CHECK(ingest.stats()->refused_keys > 0 && ingest.memory_bytes() > 0);
  CHECK_EQ(ingest.top(1).value()[0].key, 7);
  std::vector<uint8_t> snapshot = ingest.save().value();
  CHECK_CODE(ingest.close(), FLOWTALLY_E_BUSY);
  writer.close().value();
  ingest.close().value();
  CHECK(table.save().value() == snapshot);
}

static void owners_go_in_any_order() {
  meter m{};
  flowtally_allocator allocator = metered(&m);
  flowtally_sketch_config config = sketch_config();
  config.allocator = &allocator;
  // The sketch and the ingest are temporaries, and gone before the writer is used.
  auto writer = ft::sketch<int>::create(config)->ingest()->writer().value();
  writer.add(1).value();
  writer = {};
  CHECK_EQ(m.live_bytes, 0);
}

static void flows() {
  const uint8_t udp[] = {0x45, 0, 0, 28, 0,  0, 0, 0, 64, 17, 0, 0,
                         192,  0, 2, 1,  10, 0, 0, 2, 0,  53, 1, 0};
  auto key = ft::flow_key::parse(FLOWTALLY_LINK_RAW_IP, udp).value();
  CHECK(ft::flow_key::format(key).value() == "192.0.2.1:53 -> 10.0.0.2:256 udp");

  ft::flow_burst burst;
  const void *frames[] = {udp, udp + 1, udp};
  const uint32_t captured[] = {24, 3, 24}, wire[] = {100, 3, 1400};
  burst.parse(FLOWTALLY_LINK_RAW_IP, frames, captured, wire).value();
  auto sketch = ft::sketch<>::create(sketch_config()).value();
  sketch.add_burst(burst.ipv4().keys, burst.ipv4().bytes).value();
  sketch.add_burst(burst.ipv6().keys, burst.ipv6().bytes).value();
  CHECK_EQ(sketch.get(key).value(), 1500);

  // The same flow, built over memory that held other bytes.
  for (int fill : {0x00, 0xFF}) {
    flowtally_flow flow, parts = ft::flow_key::unpack(key).value();
    memset(&flow, fill, sizeof flow);
    memcpy(flow.src, parts.src, 4);
    memcpy(flow.dst, parts.dst, 4);
    flow.src_port = 53, flow.dst_port = 256, flow.protocol = 17, flow.ip_version = 4;
    sketch.add(ft::flow_key::pack(flow).value()).value();
  }
  CHECK_EQ(sketch.get(key).value(), 1502);

  uint8_t ip_in_ip[20 + sizeof udp] = {0x45, 0, 0, 48, 0, 0, 0, 0, 64, 4};
  memcpy(ip_in_ip + 20, udp, sizeof udp);
  CHECK_EQ(sketch.get(ft::flow_key::parse(FLOWTALLY_LINK_RAW_IP, ip_in_ip).value()).value(), 0);
  sketch.add(ft::flow_key::parse_inner(FLOWTALLY_LINK_RAW_IP, 1, ip_in_ip).value()).value();
  const void *tunnelled[] = {ip_in_ip};
  burst.parse_inner(FLOWTALLY_LINK_RAW_IP, 1, tunnelled, std::array<uint32_t, 1>{44}).value();
  sketch.add_burst(burst.ipv4().keys, burst.ipv4().bytes).value();
  CHECK_EQ(sketch.get(key).value(), 1502 + 1 + 44);
  const size_t offsets[] = {0, 20};
  burst.parse_burst(FLOWTALLY_LINK_RAW_IP, 1, ip_in_ip, offsets, std::array<uint32_t, 2>{44, 24})
      .value();
  CHECK(burst.ipv4().keys.size() == 2 &&
        burst.ipv4().keys.data()[0] == burst.ipv4().keys.data()[1]);
}

int main() {
  flowtally_braids_config braids_config{};
  braids_config.flows = 1000;
  shared_verbs(ft::topk<uint32_t>::create({}).value());
  shared_verbs(ft::sketch<uint32_t>::create(sketch_config()).value());
  shared_verbs(with_capacity<ft::histogram<uint32_t>>(100));
  shared_verbs(with_capacity<ft::tinytable<uint32_t>>(100));
  shared_verbs(ft::braids<uint32_t>::create(braids_config).value());
  errors_name_their_cause();
  owners_free_once();
  sketch_of_strings();
  bulk_equals_a_burst();
  histogram_lists_every_key();
  histogram_sweeps();
  tinytable_tells_new_keys();
  braids_decode();
  pools_and_ranges();
  an_empty_range_is_not_left_out();
  ingest_loses_nothing();
  owners_go_in_any_order();
  flows();
  CHECK(ft::random_seed().value() != ft::random_seed().value());
}
