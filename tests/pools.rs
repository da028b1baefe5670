//! Exact pools against a plain array.

use flowtally::pools::Shape;
use flowtally::{ErrorKind, Pools, Snapshot};
use testkit::Rng;

const SHAPES: [(u32, u32, u32); 9] = [
    (4, 0, 1),
    (4, 12, 2),
    (5, 8, 4),
    (6, 7, 4),
    (8, 6, 5),
    (1, 0, 1),
    (2, 0, 1),
    (16, 3, 4),
    (64, 0, 64),
];

fn pools(counters: u64, (k, s, i): (u32, u32, u32)) -> Pools {
    Pools::builder().counters(counters).shape(Shape::new(k, s, i).unwrap()).build().unwrap()
}

fn contents(pools: &Pools) -> Vec<u64> {
    let indexes: Vec<_> = (0..pools.stats().counters).collect();
    let mut counts = vec![0; indexes.len()];
    pools.get_burst(&indexes, &mut counts).unwrap();
    counts
}

/// The definition: each counter but the last takes s bits plus whole steps, and the last the rest.
fn fits(pool: &[u64], (_, s, i): (u32, u32, u32)) -> bool {
    let bits = |value: &u64| (64 - value.leading_zeros()).max(s);
    let (last, lower) = pool.split_last().unwrap();
    lower.iter().map(|value| s + (bits(value) - s).next_multiple_of(i)).sum::<u32>() + bits(last)
        <= 64
}

#[test]
fn an_update_is_refused_only_if_the_counts_cannot_fit() {
    for shape in SHAPES {
        let (k, mut rng) = (shape.0 as usize, Rng::with_seed(1));
        let mut plain = vec![0_u64; 15 * k];
        let mut pools = pools(plain.len() as u64, shape);
        let mut refusals = 0;
        for _ in 0..20_000 {
            let index = rng.usize(..plain.len());
            let (old, weight) = (plain[index], rng.u64(..) >> rng.u32(..64).max(rng.u32(..64)));
            let (result, wanted) = match rng.u8(..5) {
                0 | 1 => (
                    pools.add(index as u64, weight),
                    old.checked_add(weight).ok_or(ErrorKind::Overflow),
                ),
                2 => (
                    pools.remove(index as u64, weight),
                    old.checked_sub(weight).ok_or(ErrorKind::NotFound),
                ),
                3 => (pools.remove(index as u64, old), Ok(0)),
                _ => (pools.set(index as u64, weight), Ok(weight)),
            };
            let expected = wanted.and_then(|count| {
                plain[index] = count;
                if fits(&plain[index / k * k..][..k], shape) {
                    return Ok(());
                }
                (plain[index], refusals) = (old, refusals + 1);
                Err(ErrorKind::Full)
            });
            assert_eq!(result.map_err(|error| error.kind()), expected, "{shape:?}");
            assert_eq!(pools.get(index as u64), Ok(plain[index]));
        }
        assert!(refusals > 0 || k == 1);
        assert_eq!(contents(&Pools::load(&pools.save().unwrap()).unwrap()), plain);
    }
}

#[test]
fn a_burst_is_its_updates_in_order_up_to_the_first_refusal() {
    let mut rng = Rng::with_seed(2);
    let indexes: Vec<_> = (0..500).map(|_| rng.u64(..50)).collect();
    let weights: Vec<_> = indexes.iter().map(|_| rng.u64(..300)).collect();
    let (mut burst, mut plain) = (pools(50, SHAPES[0]), vec![0; 50]);
    burst.add_burst(&indexes, Some(&weights)).unwrap();
    burst.add_burst(&indexes, None).unwrap();
    burst.remove_burst(&indexes[..77], Some(&weights[..77])).unwrap();
    for (i, (&index, weight)) in indexes.iter().zip(&weights).enumerate() {
        plain[index as usize] += 1 + if i < 77 { 0 } else { *weight };
    }
    assert_eq!(contents(&burst), plain);

    let stopped = burst.set_burst(&[3, 50, 4], &[9, 9, 9]).unwrap_err();
    assert_eq!((stopped.done, stopped.error.kind()), (1, ErrorKind::Invalid));
    plain[3] = 9;
    assert_eq!(contents(&burst), plain);
}

#[test]
fn neighbours_do_not_leak() {
    let mut pools = pools(4, SHAPES[0]);
    pools.set_burst(&[0, 1, 2, 3], &[1, 255, 1, 3]).unwrap();
    pools.add(1, 1).unwrap();
    assert_eq!(contents(&pools), [1, 256, 1, 3]);
    pools.halve();
    assert_eq!(contents(&pools), [0, 128, 0, 1]);
}

#[test]
fn a_refused_merge_changes_nothing() {
    let (mut ours, mut theirs) = (pools(100, SHAPES[0]), pools(100, SHAPES[0]));
    ours.set_burst(&[0, 96], &[5, 1 << 40]).unwrap();
    theirs.set_burst(&[0, 97], &[6, 1 << 40]).unwrap();
    let before = contents(&ours);
    assert_eq!(ours.merge(&theirs).unwrap_err().kind(), ErrorKind::Full);
    assert_eq!(ours.merge(&pools(101, SHAPES[0])).unwrap_err().kind(), ErrorKind::Mismatch);
    assert_eq!(contents(&ours), before);

    theirs.set(97, 7).unwrap();
    ours.merge(&theirs).unwrap();
    assert_eq!([0, 96, 97].map(|index| ours.get(index).unwrap()), [11, 1 << 40, 7]);
}

#[test]
fn memory_is_the_papers_plus_at_most_seven_percent() {
    for (shape, paper) in [((4, 0, 1), 20.0), ((5, 8, 4), 14.4)] {
        let bits = pools(1_000_000, shape).memory_bytes() as f64 * 8e-6;
        assert!((paper..=paper * 1.07).contains(&bits), "{shape:?}: {bits}");
    }
}

#[test]
#[cfg(target_pointer_width = "32")]
fn more_counters_than_a_usize_can_number_are_refused() {
    let builder = Pools::builder().counters((1 << 32) + 64).shape(Shape::new(64, 1, 1).unwrap());
    assert_eq!(builder.build().unwrap_err().kind(), ErrorKind::NoMemory);
}
