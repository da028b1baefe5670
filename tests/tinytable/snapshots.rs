//! Loading, above all of snapshots that are damaged under a good checksum.

use flowtally::snapshot::HEADER_LEN;
use flowtally::tinytable::Mode;
use flowtally::{Allocator, ErrorKind, Snapshot, Tally, TinyTable, Unit};
use testkit::{MeteredAllocator, Rng};

use crate::model::INDEX_OFFSET;
use crate::{MODES, builder, key, keys};

fn resealed(mut snapshot: Vec<u8>) -> Vec<u8> {
    let len = snapshot.len();
    snapshot[16..24].copy_from_slice(&(len as u64).to_le_bytes());
    let checksum = crc32fast::hash(&snapshot[..len - 4]);
    snapshot[len - 4..].copy_from_slice(&checksum.to_le_bytes());
    snapshot
}

fn sample(mode: Mode, keys: u64) -> TinyTable {
    let settings = builder(mode, 150).false_positive_rate(0.02).seed(5).unit(Unit::Packets);
    let mut table = settings.build().unwrap();
    for id in 0..keys {
        let weight = if mode == Mode::Set { 1 + id % 2 } else { 1 << (id % 12) };
        if table.add(&key(id), weight).is_err() {
            table.add(&key(id), table.stats().cells - table.stats().used_cells).ok();
        }
    }
    table
}

/// With 32-bit addresses, a forged size may be too large before it is seen to be false.
fn is_refusal(error: flowtally::Error) -> bool {
    error.kind() == ErrorKind::Corrupt || usize::BITS == 32 && error.kind() == ErrorKind::NoMemory
}

#[test]
fn a_loaded_table_carries_on_like_the_original() {
    for mode in MODES {
        let mut original = sample(mode, 50);
        let mut loaded = TinyTable::load(&original.save().unwrap()).unwrap();
        for table in [&mut original, &mut loaded] {
            table.add_burst(&keys(100..140), None).unwrap();
            table.remove_burst(&keys(0..40), None).unwrap();
        }
        assert_eq!((loaded.save(), loaded.stats()), (original.save(), original.stats()));
    }
}

/// Merging into an empty table lays the entries out afresh, so it shows any flaw in the layout.
#[test]
fn whatever_loads_is_a_table_that_updates_could_have_made() {
    let mut rng = Rng::with_seed(1);
    let (mut accepted, mut refused) = (0, 0);
    for (mode, held) in MODES.into_iter().flat_map(|mode| [0, 60, 400].map(|held| (mode, held))) {
        let good = sample(mode, held).save().unwrap();
        for bit in 8 * HEADER_LEN..8 * (good.len() - 4) {
            let mut bytes = good.clone();
            bytes[bit / 8] ^= 1 << (bit % 8);
            // A second flip nearby can mend the popcount that the first one broke.
            if bit / 8 > INDEX_OFFSET && rng.bool() {
                bytes[bit / 8 - rng.usize(..2)] ^= 1 << rng.u8(..8);
            }
            let bytes = resealed(bytes);
            match TinyTable::load(&bytes) {
                Ok(table) => {
                    let mut rebuilt = TinyTable::load(&bytes).unwrap();
                    rebuilt.clear();
                    rebuilt.merge(&table).unwrap();
                    assert!(rebuilt.save().unwrap() == bytes, "bit {bit} of {table:?}");
                    assert_eq!(rebuilt.stats(), table.stats());
                    accepted += 1;
                }
                Err(error) => {
                    assert!(is_refusal(error), "bit {bit}: {error}");
                    refused += 1;
                }
            }
        }
    }
    assert!(accepted > 1000 && refused > 1000, "{accepted} {refused}");
}

/// A counting table of one bucket and eight 32-bit cells, from its parts.
fn crafted(index: u64, anchor: u8, ends: u8, cells: [u64; 8]) -> Vec<u8> {
    let mut bytes = sample(Mode::Set, 0).save().unwrap()[..HEADER_LEN].to_vec();
    bytes.extend([0_u64, 1, 1].into_iter().flat_map(u64::to_le_bytes));
    bytes.extend([8 * 256_u32, 31, 1, 0].into_iter().flat_map(u32::to_le_bytes));
    bytes.extend(index.to_le_bytes().into_iter().chain([anchor, ends]));
    bytes.extend(cells.into_iter().flat_map(|cell| (cell as u32).to_le_bytes()).chain([0; 4]));
    resealed(bytes)
}

#[test]
fn each_broken_invariant_is_named() {
    const DIGIT: u64 = 1 << 31;
    let good = TinyTable::load(&crafted(1, 0, 0b100, [5, DIGIT + 7, 6, 0, 0, 0, 0, 0])).unwrap();
    assert_eq!((good.stats().keys, good.stats().total), (2, 10));
    let half = [5, DIGIT, DIGIT, DIGIT + 1];
    for (bytes, cause) in [
        (crafted(0, 255, 0, [0; 8]), "anchor"),
        (crafted(1, 0, 0, [0; 8]), "more chains"),
        (crafted(0, 0, 0b10, [0; 8]), "outside every chain"),
        (crafted(1, 0, 0b1, [5, 6, 0, 0, 0, 0, 0, 0]), "outside every chain"),
        (crafted(1, 0, 0b10, [6, 5, 0, 0, 0, 0, 0, 0]), "out of order"),
        (crafted(1, 0, 0b10, [5, 5, 0, 0, 0, 0, 0, 0]), "out of order"),
        (crafted(3, 0, 0b11, [5, DIGIT, 0, 0, 0, 0, 0, 0]), "no fingerprint"),
        (crafted(1, 0, 0b1000, [5, DIGIT, DIGIT, DIGIT + 3, 0, 0, 0, 0]), "count is above"),
        (crafted(3, 0, 0b1000_1000, [half, half].concat().try_into().unwrap()), "total"),
    ] {
        let error = TinyTable::load(&bytes).unwrap_err();
        assert!(error.kind() == ErrorKind::Corrupt && error.to_string().contains(cause), "{error}");
    }
}

#[test]
fn a_size_that_the_bytes_do_not_back_allocates_nothing() {
    let meter = MeteredAllocator::leaked();
    let good = sample(Mode::Set, 50).save().unwrap();
    let mut huge = good.clone();
    huge[HEADER_LEN + 16..][..8].copy_from_slice(&(1_u64 << 36).to_le_bytes());
    let shorter = (HEADER_LEN + 4..good.len()).map(|len| good[..len].to_vec());
    for bytes in shorter.chain([huge]) {
        let error = TinyTable::load_in(&resealed(bytes), Allocator::new(meter)).unwrap_err();
        assert!(is_refusal(error) && meter.calls() == 0, "{error}");
    }
}
