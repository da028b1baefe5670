//! Bursts, and telling a new key from a repeat.

use flowtally::tinytable::Mode;
use flowtally::{ErrorKind, Keys, Snapshot, Tally};
use testkit::Rng;

use crate::model::Model;
use crate::{MODES, builder, key, keys, kind};

#[test]
fn bursts_of_any_length_and_key_size_match_the_model() {
    let mut rng = Rng::with_seed(1);
    for (mode, key_len) in MODES.into_iter().flat_map(|mode| [1, 4, 13, 37, 200].map(|n| (mode, n)))
    {
        let pool = testkit::random_bytes(2, 60 * key_len);
        let mut table = builder(mode, 2000).build().unwrap();
        let mut model = Model::like(&table);
        for len in [0, 1, 31, 32, 33, 300] {
            let pick = |_| &pool[rng.usize(..60) * key_len..][..key_len];
            let bytes = (0..len).flat_map(pick).copied().collect::<Vec<_>>();
            let burst = Keys::packed(&bytes, key_len).unwrap();
            let weights: Vec<_> = (0..len).map(|_| rng.u64(..4)).collect();
            let mut answers = vec![u64::MAX; len];

            table.fetch_add_burst(burst, Some(&weights), &mut answers).unwrap();
            for ((key, &weight), &previous) in burst.iter().zip(&weights).zip(&answers) {
                assert_eq!(model.add(key, weight), Ok(previous));
            }
            table.add_burst(burst, None).unwrap();
            table.remove_burst(burst, Some(&weights)).unwrap();
            for (key, &weight) in burst.iter().zip(&weights) {
                model.add(key, 1).and_then(|_| model.remove(key, weight)).unwrap();
            }
            table.get_burst(burst, &mut answers).unwrap();
            assert!(burst.iter().map(|key| model.get(key)).eq(answers));
            model.check(&table);
        }
    }
}

#[test]
fn only_the_first_of_a_keys_repeats_is_new() {
    for mode in MODES {
        let mut table = builder(mode, 100).build().unwrap();
        assert_eq!(table.fetch_add(&key(7), 2), Ok(0));
        let mut previous = [9; 5];
        table.fetch_add_burst(&keys([1, 7, 1, 2, 1]), None, &mut previous).unwrap();
        assert_eq!(previous, [0, 2, 1, 0, 2]);
    }
}

#[test]
fn repeats_take_no_room_when_added_if_absent() {
    for mode in MODES {
        let mut table = builder(mode, 3).build().unwrap();
        let mut previous = [9; 300];
        table.add_if_absent_burst(&keys((0..300).map(|i| i % 3)), None, &mut previous).unwrap();
        assert_eq!((&previous[..3], &previous[3..]), (&[0; 3][..], &[1; 297][..]));
        assert_eq!(table.add_if_absent(&key(2), 5), Ok(1));
        assert_eq!(table.add_if_absent(&key(3), 1), Ok(0));
        assert_eq!((table.stats().total, table.stats().used_cells), (4, 4));
    }
}

#[test]
fn a_burst_stops_at_its_first_refused_key() {
    let mut table = builder(Mode::Set, 100).build().unwrap();
    let cells = table.stats().cells as usize;
    let mut previous = [9; 200];
    let stopped = table.fetch_add_burst(&keys(0..200), None, &mut previous).unwrap_err();
    assert_eq!((stopped.done, stopped.error.kind()), (cells, ErrorKind::Full));
    assert!(previous.iter().enumerate().all(|(i, &count)| (count == 9) == (i >= cells)));

    let stopped = table.remove_burst(&keys([1, 2, 1, 3]), None).unwrap_err();
    assert_eq!((stopped.done, stopped.error.kind()), (2, ErrorKind::NotFound));
    assert_eq!((table.get(&key(2)), table.get(&key(3))), (Ok(0), Ok(1)));
}

#[test]
fn arrays_of_another_length_are_refused() {
    let mut table = builder(Mode::Set, 100).build().unwrap();
    table.add_burst(&keys(0..3), None).unwrap();
    let (before, burst) = (table.save(), keys(0..3));
    let invalid = Err(ErrorKind::Invalid);
    assert_eq!(kind(table.add_burst(&burst, Some(&[1; 2]))), invalid);
    assert_eq!(kind(table.remove_burst(&burst, Some(&[1; 4]))), invalid);
    assert_eq!(kind(table.fetch_add_burst(&burst, None, &mut [0; 2])), invalid);
    assert_eq!(kind(table.get_burst(&burst, &mut [0; 4])), invalid);
    assert_eq!(table.save(), before);
}
