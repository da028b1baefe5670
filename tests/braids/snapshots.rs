//! Saving and loading, also of bytes that were tampered with.

use flowtally::Unit;
use testkit::braids::pareto_sizes;

use super::*;

/// Gives edited bytes a valid checksum, so that the body's own checks are reached.
fn reseal(bytes: &mut [u8]) {
    let (covered, checksum) = bytes.split_at_mut(bytes.len() - 4);
    checksum.copy_from_slice(&crc32fast::hash(covered).to_le_bytes());
}

#[test]
fn a_loaded_braid_decodes_and_counts_on() {
    let sizes = pareto_sizes(2000, 1);
    let builder = Braids::builder().flows(2000).seed(3).unit(Unit::Packets).plan(&sizes).unwrap();
    let mut braids = filled(builder.build().unwrap(), &sizes);
    let mut loaded = Braids::load(&braids.save().unwrap()).unwrap();
    assert_eq!(loaded.stats(), braids.stats());
    assert!(decodes_exactly(&loaded, &sizes));
    for weight in (0..40).map(|bits| 1 << bits) {
        assert_eq!(loaded.add(b"more", weight), braids.add(b"more", weight));
    }
    assert_eq!(body(&loaded), body(&braids));
}

#[test]
fn a_tampered_snapshot_is_refused_or_harmless() {
    let (mut accepted, mut refused) = (0, 0);
    for seed in 0..6000 {
        let mut rng = Rng::with_seed(seed);
        let mut braids = braids_of(&random_layers(&mut rng), seed);
        let (labels, sizes) = (keys(12), pareto_sizes(12, seed));
        let _ = braids.add_burst(&labels, Some(&sizes));
        let mut bytes = braids.save().unwrap();
        for _ in 0..rng.u8(1..3) {
            let at = rng.usize(snapshot::HEADER_LEN..bytes.len());
            bytes[at] ^= 1 << rng.u8(..8);
        }
        reseal(&mut bytes);
        match Braids::load(&bytes) {
            Ok(mut loaded) => {
                assert_eq!(loaded.save().unwrap(), bytes);
                let decoded = decode(&loaded, &labels);
                assert!(decoded.outcome.is_err() || decoded.is_exactly(&sizes), "seed {seed}");
                let _ = loaded.merge(&Braids::load(&bytes).unwrap());
                let _ = loaded.add_burst(&labels, None);
                accepted += 1;
            }
            Err(error) => {
                assert_eq!(error.kind(), ErrorKind::Corrupt, "seed {seed}");
                refused += 1;
            }
        }
    }
    assert!(accepted > 300 && refused > 3000, "{accepted} accepted, {refused} refused");
}
