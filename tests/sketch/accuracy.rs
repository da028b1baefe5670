//! How close the estimates are. These runs are seeded and untimed.

use flowtally::sketch::{Builder, Counters, Kind};
use flowtally::{Sketch, Snapshot, Tally};
use testkit::{KEY_STREAMS, Truth, exact_counts, key_stream, zipf_stream};

fn rmse(truth: &Truth, builder: Builder) -> f64 {
    let mut sketch = builder.build().unwrap();
    truth.on_arrival_rmse(|key, weight| {
        sketch.add(&key.to_le_bytes(), weight).unwrap();
        sketch.get(&key.to_le_bytes()).unwrap()
    })
}

fn assert_four_times_closer_than_32_bits(stream: &[u64], bytes: u64) {
    let (truth, builder) = (Truth::new(stream, || 1), Sketch::builder().memory_bytes(bytes));
    let (adaptive, fixed) =
        (rmse(&truth, builder), rmse(&truth, builder.counters(Counters::Fixed32)));
    assert!(adaptive * 4.0 <= fixed, "{adaptive} against {fixed}");
}

#[test]
fn adaptive_pools_beat_32_bit_counters_on_zipf() {
    assert_four_times_closer_than_32_bits(&zipf_stream(5_000_000, 500_000, 1.0, 1), 512 << 10);
}

#[test]
fn adaptive_pools_beat_32_bit_counters_on_real_streams() {
    for stream in KEY_STREAMS.into_iter().filter_map(key_stream) {
        assert_four_times_closer_than_32_bits(&stream, 256 << 10);
    }
}

#[test]
fn conservative_update_is_closer_than_count_min() {
    let truth = Truth::new(&zipf_stream(100_000, 20_000, 1.0, 2), || 1);
    let builder = Sketch::builder().memory_bytes(8 << 10);
    assert!(rmse(&truth, builder.kind(Kind::Conservative)) < 0.8 * rmse(&truth, builder));
}

#[test]
fn count_sketch_is_unbiased_and_errs_both_ways() {
    let keys: Vec<_> =
        zipf_stream(200_000, 20_000, 1.0, 3).into_iter().map(u64::to_le_bytes).collect();
    let mut sketch =
        Sketch::builder().kind(Kind::CountSketch).rows(5).memory_bytes(16 << 10).build().unwrap();
    sketch.add_burst(&keys, None).unwrap();
    let counts = exact_counts(&keys);
    let errors: Vec<_> =
        counts.iter().map(|(key, &count)| sketch.get_signed(key).unwrap() - count as i64).collect();
    let (bias, spread) =
        (errors.iter().sum::<i64>(), errors.iter().map(|error| error.abs()).sum::<i64>());
    assert!(bias.abs() * 20 < spread && spread < 15 * errors.len() as i64, "{bias} {spread}");
    assert!(
        counts.keys().any(|key| sketch.get_signed(key).unwrap() < 0 && sketch.get(key) == Ok(0))
    );
}

#[test]
fn sixty_four_merged_snapshots_are_nearly_as_good_as_one_sketch() {
    let keys: Vec<_> =
        zipf_stream(1_000_000, 100_000, 1.0, 4).into_iter().map(u64::to_le_bytes).collect();
    let counts = exact_counts(&keys);
    let error = |sketch: &Sketch| {
        counts.iter().map(|(key, count)| sketch.get(key).unwrap() - count).sum::<u64>()
    };
    for (bytes, removable) in [(4 << 10, false), (64 << 10, false), (4 << 10, true)] {
        let build = || Sketch::builder().memory_bytes(bytes).removable(removable).build().unwrap();
        let (mut whole, mut merged) = (build(), build());
        whole.add_burst(&keys, None).unwrap();
        for share in keys.chunks(keys.len() / 64) {
            let mut probe = build();
            probe.add_burst(share, None).unwrap();
            merged.merge(&Sketch::load(&probe.save().unwrap()).unwrap()).unwrap();
        }
        let ratio = error(&merged) as f64 / error(&whole) as f64;
        println!("{bytes} bytes, removable {removable}: {ratio:.3} times the error");
        assert!(ratio <= 1.25);
    }
}
