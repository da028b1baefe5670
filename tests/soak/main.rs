//! Long random histories against an array of plain counts. The billion operations are
//! `cargo test --release --test soak -- --ignored --nocapture`.

mod subject;

use flowtally::monitor::View;
use flowtally::sketch::{Counters, Kind, OnFailure};
use flowtally::tinytable::Mode;
use flowtally::{
    Braids, Error, ErrorKind, Histogram, Monitor, Pools, Ranges, Result, Sketch, TinyTable, TopK,
};
use subject::{BURST, Subject};
use testkit::Rng;

const FLOW_BITS: u32 = 13;
const FLOWS: u64 = 1 << FLOW_BITS;

#[derive(Clone, Copy, PartialEq)]
enum Promise {
    Exact,
    NeverLow,
}

/// A structure beside the counts that it has accepted.
struct Modelled<T> {
    subject: T,
    counts: Vec<u64>,
    promise: Promise,
    /// Each key of a burst is one.
    operations: u64,
    refusals: u64,
}

impl<T: Subject> Modelled<T> {
    fn new(subject: T, promise: Promise) -> Self {
        Self { subject, counts: vec![0; FLOWS as usize], promise, operations: 0, refusals: 0 }
    }

    fn check(&self, id: u64, answer: u64) {
        let count = self.counts[id as usize];
        assert!(answer == count || answer > count && self.promise == Promise::NeverLow, "{id}");
    }

    fn refused(&mut self, error: Error) {
        assert_eq!(error.kind(), ErrorKind::Full);
        self.refusals += 1;
    }

    fn step(&mut self, rng: &mut Rng, weight_bits: u32) {
        // Low numbers come more often, so that bursts have repeats.
        let flow = |rng: &mut Rng| rng.u64(..FLOWS) >> rng.u32(..FLOW_BITS).saturating_sub(5);
        let weight = |rng: &mut Rng| 1 + (rng.u64(..1 << weight_bits) >> rng.u32(..=weight_bits));
        let id = flow(rng);
        self.operations += match rng.u8(..32) {
            0..4 => {
                let ids = std::array::from_fn(|_| flow(rng));
                let weights: [u64; BURST] = std::array::from_fn(|_| weight(rng));
                let stop = self.subject.add_burst(&ids, &weights).err();
                let done = stop.inspect(|stop| self.refused(stop.error)).map_or(BURST, |s| s.done);
                (0..done).for_each(|i| self.counts[ids[i] as usize] += weights[i]);
                done as u64
            }
            4 => {
                let ids = std::array::from_fn(|_| flow(rng));
                let answers = self.subject.get_burst(&ids);
                ids.into_iter().zip(answers).for_each(|(id, answer)| self.check(id, answer));
                BURST as u64
            }
            5..10 => {
                let weight = weight(rng);
                match self.subject.add(id, weight) {
                    Ok(()) => self.counts[id as usize] += weight,
                    Err(error) => self.refused(error),
                }
                1
            }
            10..14 => {
                self.check(id, self.subject.get(id));
                1
            }
            _ => {
                let weight = self.counts[id as usize] >> rng.u8(..3).saturating_sub(1);
                let Some(removed) = self.subject.remove(id, weight) else { return };
                removed.unwrap();
                self.counts[id as usize] -= weight;
                1
            }
        };
    }

    /// Goes on from a snapshot, which must hold every count.
    fn reopen(&mut self) {
        self.subject = T::load(&self.subject.save().unwrap()).unwrap();
        (0..FLOWS).for_each(|id| self.check(id, self.subject.get(id)));
        self.subject.audit(&self.counts);
    }

    fn absorb(&mut self, other: &Self) {
        match self.subject.merge(&other.subject) {
            Ok(()) => self.counts.iter_mut().zip(&other.counts).for_each(|(a, b)| *a += b),
            Err(error) => self.refused(error),
        }
    }

    fn clear(&mut self) {
        self.subject.clear();
        self.counts.fill(0);
    }
}

/// A probe counts in intervals, and a collector merges them. Weights have up to `weight_bits` bits.
fn soak<T: Subject>(
    name: &str,
    operations: u64,
    (promise, weight_bits): (Promise, u32),
    build: impl Fn() -> Result<T>,
) {
    let [mut probe, mut collector] = [(); 2].map(|()| Modelled::new(build().unwrap(), promise));
    let mut rng = Rng::with_seed(operations);
    while probe.operations < operations {
        let weight_bits = rng.u32(..=weight_bits);
        (0..rng.u64(..=(operations / 20).min(200_000)))
            .for_each(|_| probe.step(&mut rng, weight_bits));
        probe.reopen();
        if rng.bool() {
            collector.absorb(&probe);
            collector.reopen();
            probe.clear();
        }
        if rng.u8(..8) == 0 {
            collector.clear();
        }
    }
    println!("{name}: {} operations, {} refused for room", probe.operations, probe.refusals);
    assert!(probe.refusals < operations / 4);
}

fn soak_all(operations: u64) {
    use Promise::{Exact, NeverLow};
    let share = |percent| operations / 100 * percent;
    let sketch = Sketch::builder().memory_bytes(16 << 10);
    let offloading = sketch.counters(Counters::Pools(Default::default(), OnFailure::Offload));
    let histogram = || Histogram::builder().key_len(13);
    let table = TinyTable::builder().capacity(FLOWS);
    let ranges = Ranges::builder().key_bits(FLOW_BITS).memory_bytes(32 << 10).removable(true);

    soak("pools", share(15), (Exact, 14), || Pools::builder().counters(FLOWS).build());
    soak("ranges", share(2), (NeverLow, 30), || ranges.build());
    soak("Count-Min", share(15), (NeverLow, 30), || sketch.top_k(16).build());
    soak("removable Count-Min", share(10), (NeverLow, 30), || sketch.removable(true).build());
    soak("offloading Count-Min", share(4), (NeverLow, 20), || offloading.build());
    soak("Conservative Update", share(8), (NeverLow, 30), || {
        sketch.kind(Kind::Conservative).build()
    });
    soak("tight histogram", share(8), (Exact, 12), || histogram().capacity(FLOWS * 7 / 8).build());
    soak("growing histogram", share(15), (Exact, 30), || histogram().grow(true).build());
    soak("TinyTable set", share(1), (NeverLow, 0), || table.capacity(FLOWS * 256).build());
    let counting = table.mode(Mode::Counting).expected_total(1 << 34);
    soak("TinyTable counting", share(12), (NeverLow, 20), || counting.build());
    soak("braids", share(10), (NeverLow, 10), || Braids::builder().flows(2 * FLOWS).build());

    let topk = TopK::builder().max_key_len(13).memory_bytes(32 << 10);
    soak("TopK", share(8), (NeverLow, 30), || topk.k(16).build());
    soak("TopK with a long list", share(4), (NeverLow, 40), || topk.k(300).build());
    // Each time, the views are parsed from text and then again from snapshots.
    soak("monitor", share(8), (NeverLow, 30), || {
        let views = View::parse_list("flow by=bytes; dst/20 distinct=src; src,dst both")?;
        Monitor::builder().views(&views).k(16).memory_bytes(32 << 10).writers(2).build()
    });
}

#[test]
fn a_short_soak_loses_nothing() {
    soak_all(1_000_000);
}

#[test]
#[ignore = "takes a minute or two in release mode"]
fn a_billion_operations_lose_nothing() {
    soak_all(1_000_000_000);
}
