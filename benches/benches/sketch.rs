//! The sketch beside its peers under criterion, which tracks changes from run to run. For ratios,
//! use the `sketch` program: it interleaves the sides.

use std::time::Duration;

use criterion::{Criterion, SamplingMode, Throughput, criterion_group, criterion_main};
use flowtally_bench::sketch::{SIZES, stream, with_list, without_list};

fn bursts(criterion: &mut Criterion) {
    let keys = stream();
    for (size, bytes) in SIZES {
        let mut group = criterion.benchmark_group(size);
        group.throughput(Throughput::Elements(keys.len() as u64)).sampling_mode(SamplingMode::Flat);
        group
            .sample_size(10)
            .warm_up_time(Duration::from_millis(100))
            .measurement_time(Duration::from_secs(1));
        for (name, mut lap) in without_list(&keys, bytes).into_iter().chain(with_list(&keys, bytes))
        {
            group.bench_function(name, |bencher| bencher.iter(&mut lap));
        }
    }
}

criterion_group!(benches, bursts);
criterion_main!(benches);
