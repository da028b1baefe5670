//! Any bytes, as a snapshot whose length and checksum are right. What loads is put through every
//! verb, in an order that the checksum picks.

#![no_main]
#![expect(clippy::unit_arg, reason = "`Ok(call())` keeps each verb to one line")]

#[allow(dead_code)]
#[path = "../../../tests/fixtures/flows.rs"]
mod flows;

use std::fmt::Debug;
use std::fs;

use flows::{ASKED, COUNTED, any_key, flow_key, key, number};
use flowtally::braids::Label;
use flowtally::flow::{FlowKey, LinkType};
use flowtally::monitor::{Group, Record};
use flowtally::snapshot::{self, Kind};
use flowtally::{
    Braids, Entry, Histogram, Monitor, Pools, Ranges, Result, Sketch, Snapshot, Tally, TinyTable,
    TopK,
};
use libfuzzer_sys::fuzz_target;
use testkit::Rng;

const STEPS: usize = 12;
const BURST: usize = 20;

fuzz_target!(init: flowtally_fuzz::seed("snapshot", seeds()), |bytes: &[u8]| {
    let Some(covered_len) = bytes.len().checked_sub(4).filter(|&len| len >= 24) else { return };
    let mut bytes = bytes.to_vec();
    bytes[16..24].copy_from_slice(&(covered_len as u64 + 4).to_le_bytes());
    let checksum = crc32fast::hash(&bytes[..covered_len]);
    bytes[covered_len..].copy_from_slice(&checksum.to_le_bytes());

    let rng = &mut Rng::with_seed(checksum.into());
    match snapshot::peek(&bytes).map(|header| header.kind) {
        Ok(Some(Kind::Pools)) => exercise(&bytes, rng, pools),
        Ok(Some(Kind::Sketch)) => exercise(&bytes, rng, sketch),
        Ok(Some(Kind::Ranges)) => exercise(&bytes, rng, ranges),
        Ok(Some(Kind::Histogram)) => exercise(&bytes, rng, histogram),
        Ok(Some(Kind::TinyTable)) => exercise(&bytes, rng, tinytable),
        Ok(Some(Kind::Braids)) => exercise(&bytes, rng, braids),
        Ok(Some(Kind::TopK)) => exercise(&bytes, rng, topk),
        Ok(Some(Kind::Monitor)) => exercise(&bytes, rng, monitor),
        _ => assert!(Sketch::load(&bytes).is_err()),
    }
});

fn seeds() -> impl Iterator<Item = Vec<u8>> {
    let paths = fs::read_dir("../tests/fixtures/stored").unwrap().map(|file| file.unwrap().path());
    let snapshots = paths.filter(|path| path.extension().unwrap() == "snapshot");
    // Handles that stay open keep their shapes' offset tables, which are slow to build.
    snapshots
        .map(|path| fs::read(path).unwrap())
        .inspect(|bytes| std::mem::forget((Sketch::load(bytes), Pools::load(bytes))))
}

/// A step gets the structure and an untouched twin. It returns the error of a call that must then
/// have changed nothing.
fn exercise<T: Snapshot + Debug>(
    bytes: &[u8],
    rng: &mut Rng,
    step: fn(&mut T, &T, &mut Rng) -> Result<()>,
) {
    let Ok(mut loaded) = T::load(bytes) else { return };
    let twin = T::load(bytes).unwrap();
    for _ in 0..STEPS {
        let before = loaded.save().unwrap();
        if let Err(error) = step(&mut loaded, &twin, rng) {
            assert!(loaded.save().unwrap() == before, "{error}, yet {loaded:?} changed");
        }
    }
    if let Err(error) = T::load(&loaded.save().unwrap()) {
        panic!("{loaded:?} cannot open its own snapshot: {error}");
    }
}

fn weight(rng: &mut Rng) -> u64 {
    if rng.bool() { rng.u64(..4) } else { rng.u64(..) >> rng.u32(..64) }
}

fn burst(rng: &mut Rng, mut item: impl FnMut(&mut Rng) -> u64) -> [u64; BURST] {
    std::array::from_fn(|_| item(rng))
}

fn packed_keys(rng: &mut Rng, key_len: usize) -> Vec<u8> {
    (0..BURST).flat_map(|_| key(rng.u64(..2 * ASKED), key_len)).collect()
}

/// A burst that stops has still applied its first keys.
fn may_stop<E>(_: Result<(), E>) -> Result<()> {
    Ok(())
}

/// The verbs of [`Tally`], with `own` for the structure's own.
fn tally<T: Tally>(
    (tally, twin, rng): (&mut T, &T, &mut Rng),
    key_len: Option<usize>,
    own: impl FnOnce(&mut T, &mut Rng, &[u8], flowtally::Keys<'_>) -> Result<()>,
) -> Result<()> {
    let id = rng.u64(..ASKED);
    let one = key_len.map_or_else(|| any_key(id, 250), |len| key(id, len));
    let packed = packed_keys(rng, one.len());
    let many = flowtally::Keys::packed(&packed, one.len()).unwrap();
    match rng.u8(..40) {
        0..6 => tally.add(&one, weight(rng)),
        6..9 => may_stop(tally.add_burst(many, None)),
        9..12 => may_stop(tally.add_burst(many, Some(&burst(rng, weight)))),
        12..15 => {
            let mut counts = [0; BURST];
            tally.get_burst(many, &mut counts)?;
            assert!(many.iter().map(|key| tally.get(key).unwrap()).eq(counts));
            Ok(())
        }
        15..19 => tally.merge(twin),
        19 => Ok(tally.clear()),
        _ => own(tally, rng, &one, many),
    }
}

fn sketch(sketch: &mut Sketch, twin: &Sketch, rng: &mut Rng) -> Result<()> {
    tally((sketch, twin, rng), None, |sketch, rng, one, many| match rng.u8(..8) {
        0 => sketch.remove(one, weight(rng)),
        1 => sketch.remove(one, sketch.get(one)?),
        2 => may_stop(sketch.remove_burst(many, None)),
        3 => Ok(sketch.halve()),
        4 => sketch.inner_product(twin).map(drop),
        5 => sketch.get_signed(one).map(drop),
        6 => Ok(assert!(sketch.top(&mut [Entry::default(); 4]) <= 4)),
        _ => Ok(assert!(sketch.stats().counter_bytes <= sketch.memory_bytes() as u64)),
    })
}

fn histogram(histogram: &mut Histogram, twin: &Histogram, rng: &mut Rng) -> Result<()> {
    let key_len = Some(twin.stats().key_len);
    tally((histogram, twin, rng), key_len, |histogram, rng, one, many| match rng.u8(..5) {
        0 => histogram.remove(one, weight(rng)),
        1 => histogram.remove(one, histogram.get(one)?),
        2 => may_stop(histogram.remove_burst(many, None)),
        3 => Ok(assert!(histogram.top(&mut [Entry::default(); 4]) <= 4)),
        _ => Ok(assert_eq!(histogram.stats().total, histogram.iter().map(|e| e.count).sum())),
    })
}

fn tinytable(table: &mut TinyTable, twin: &TinyTable, rng: &mut Rng) -> Result<()> {
    tally((table, twin, rng), None, |table, rng, one, many| match rng.u8(..8) {
        0 => table.remove(one, weight(rng)),
        1 => Ok(table.remove(one, table.get(one)?).unwrap()),
        2 => may_stop(table.remove_burst(many, None)),
        3 => table.fetch_add(one, weight(rng)).map(drop),
        4 => table.add_if_absent(one, weight(rng)).map(drop),
        5 => may_stop(table.fetch_add_burst(many, None, &mut [0; BURST])),
        6 => may_stop(table.add_if_absent_burst(many, None, &mut [0; BURST])),
        _ => Ok(assert!(table.stats().used_cells <= table.stats().cells)),
    })
}

fn braids(braids: &mut Braids, twin: &Braids, rng: &mut Rng) -> Result<()> {
    tally((braids, twin, rng), None, |braids, rng, _, many| match rng.u8(..4) {
        0 => braids.decode(many, &mut [0; BURST], &mut [0; BURST]),
        1 => {
            let keys: Vec<_> = (0..COUNTED).map(|id| any_key(id, 250)).collect();
            let labels: Vec<_> =
                keys.iter().map(|k| Label::new(k).may_be_zero(rng.bool())).collect();
            braids.decode_mixed(&labels, &mut [0; COUNTED as usize], &mut [0; COUNTED as usize])
        }
        _ => Ok(assert!(!braids.stats().layers.is_empty())),
    })
}

fn pools(pools: &mut Pools, twin: &Pools, rng: &mut Rng) -> Result<()> {
    let indexes = burst(rng, |rng| rng.u64(..=twin.stats().counters));
    match rng.u8(..10) {
        0 => pools.add(indexes[0], weight(rng)),
        1 => pools.remove(indexes[0], weight(rng)),
        2 => pools.set(indexes[0], weight(rng)),
        3 => pools.get_burst(&indexes, &mut [0; BURST]),
        4 => may_stop(pools.add_burst(&indexes, Some(&burst(rng, weight)))),
        5 => may_stop(pools.remove_burst(&indexes, None)),
        6 => may_stop(pools.set_burst(&indexes, &burst(rng, weight))),
        7 => pools.merge(twin),
        8 => Ok(pools.halve()),
        _ => Ok(pools.clear()),
    }
}

fn ranges(ranges: &mut Ranges, twin: &Ranges, rng: &mut Rng) -> Result<()> {
    let key_bits = ranges.stats().key_bits;
    let keys = burst(rng, |rng| number(rng.u64(..ASKED), key_bits));
    match rng.u8(..16) {
        0..2 => ranges.add(keys[0], weight(rng)),
        2..4 => ranges.remove(keys[0], weight(rng)),
        4..6 => may_stop(ranges.add_burst(&keys, Some(&burst(rng, weight)))),
        6..8 => ranges.sum(keys[0]..=keys[1]).map(drop),
        8..10 => ranges.quantile(rng.f64()).map(drop),
        10..12 => {
            let prefixes = &mut [Default::default(); 8];
            ranges.heavy_prefixes(rng.u32(..=key_bits), weight(rng), prefixes).map(drop)
        }
        12..14 => ranges.merge(twin),
        14 => Ok(ranges.halve()),
        _ => Ok(ranges.clear()),
    }
}

fn topk(topk: &mut TopK, twin: &TopK, rng: &mut Rng) -> Result<()> {
    let key_len = 1 + rng.usize(..twin.stats().max_key_len as usize);
    tally((topk, twin, rng), Some(key_len), |topk, rng, _, _| match rng.u8(..3) {
        0 => Ok(topk.halve()),
        1 => Ok(assert!(topk.top(&mut [Entry::default(); 4]) <= 4)),
        _ => Ok(assert!(topk.stats().threshold <= topk.stats().total)),
    })
}

fn monitor(monitor: &mut Monitor, twin: &Monitor, rng: &mut Rng) -> Result<()> {
    let flow = |rng: &mut Rng| FlowKey::from_bytes(&flow_key(rng.u64(..2 * ASKED))).unwrap();
    let record =
        |rng: &mut Rng| Record::new(flow(rng), weight(rng), weight(rng)).tcp_flags(rng.u8(..));
    let view = rng.usize(..monitor.views().len());
    match rng.u8(..9) {
        0 => Ok(monitor.add_flows(0, [record(rng)])?),
        1 | 2 => may_stop(monitor.add_flows(0, (0..2 * BURST).map(|_| record(rng)))),
        3 => {
            let frame = testkit::flow_of(rng.u64(..ASKED)).frame(0);
            monitor.add_frames(0, LinkType::Ethernet, [(&frame[..], rng.u32(..)), (&[], 60)])
        }
        4 => monitor.merge(twin),
        5 => monitor.advance(weight(rng)),
        6 => monitor.top(view, 0, &mut [Group::default(); 4]).map(drop),
        7 => monitor.get(view, 0, &flow(rng)).map(drop),
        _ => Ok(assert!(monitor.totals(view, 0)?.packets <= monitor.stats(0)?.frames)),
    }
}
