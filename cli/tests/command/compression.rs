//! Compressed inputs, whole, cut off, damaged and too demanding.

use crate::encoders::compressed;
use crate::harness::{Sandbox, model, packets, pcap};
use crate::pcapng::Order::Little;

const FLOWS: &str = "flows --format csv -";
const ZSTD_MAGIC: [u8; 4] = [0x28, 0xb5, 0x2f, 0xfd];

#[test]
fn members_add_up_whatever_lies_between_them() {
    let (sandbox, all) = (Sandbox::new(), packets(100, 30, 1));
    let capture = pcap(&all);
    let [first, none, second] = [&capture[..1001], &[], &capture[1001..]].map(compressed);
    let skippable = [Little.longs(&[0x184d_2a53, 3]), vec![7; 3]].concat();
    for (((name, first), (_, none)), (_, second)) in first.into_iter().zip(none).zip(second) {
        let plain = [&first[..], &none, &second].concat();
        let padded = [&skippable[..], &first, &[0; 8], &skippable, &second, &[0; 513]].concat();
        for file in [plain, padded] {
            let from_file = sandbox.write("file", &file).run("flows --format csv file");
            for run in [from_file, sandbox.pipe(FLOWS, &file)] {
                assert_eq!(run.table(), model(&all), "{name}");
                assert!(!run.stderr.contains("warning"), "{name}: {}", run.stderr);
            }
        }
    }
}

#[test]
fn a_stream_that_is_cut_off_gives_its_whole_blocks_and_damage_is_named() {
    let (sandbox, mut all) = (Sandbox::new(), packets(3000, 100, 1));
    // Noise makes every format need several blocks.
    let mut rng = testkit::Rng::with_seed(1);
    for packet in &mut all {
        packet.frame.extend((0..64).map(|_| rng.u8(..16)));
        packet.wire_len += 64;
    }
    for (name, mut file) in compressed(&pcap(&all)) {
        for (cut, least) in [(file.len() * 3 / 4, 500), (file.len() - 1, 3000)] {
            let run = sandbox.pipe(FLOWS, &file[..cut]);
            let held: u64 = run.table().values().map(|[packets, _]| packets).sum();
            assert!(held >= least, "{name}: {held}");
            assert_eq!(run.table(), model(&all[..held as usize]));
            assert!(run.stderr.contains("the capture is cut off"), "{name}: {}", run.stderr);
        }
        sandbox.pipe(FLOWS, &file[..7]).failed(&[&format!("the {name} stream is cut off")]);
        let middle = file.len() / 2;
        file[middle] ^= 0x10;
        sandbox
            .write("file", file)
            .run("flows file")
            .failed(&[&format!("{name} stream is damaged")]);
    }
}

/// A zstd frame with a history of 2 to the `bits` bytes: `start`, then `blocks` of 128 KiB of zeros.
fn zstd_frame(bits: u8, start: &[u8], blocks: usize) -> Vec<u8> {
    let header = |len: usize, kind: usize| (len << 3 | kind << 1).to_le_bytes()[..3].to_vec();
    let zeros = [header(128 << 10, 1), vec![0]].concat().repeat(blocks);
    let window = [0, (bits - 10) << 3];
    [&ZSTD_MAGIC[..], &window, &header(start.len(), 0), start, &zeros, &[1, 0, 0]].concat()
}

#[test]
fn history_up_to_the_limit_fits_and_more_is_refused() {
    let (sandbox, all) = (Sandbox::new(), packets(10, 3, 1));
    assert_eq!(sandbox.pipe(FLOWS, &zstd_frame(27, &pcap(&all), 1100)).table(), model(&all));
    for bits in [28, 41] {
        sandbox.pipe(FLOWS, &zstd_frame(bits, &pcap(&all), 0)).failed(&["zstd", "128 MiB"]);
    }

    // The first block's header has the dictionary's size, and then a checksum.
    let [_, _, (_, mut xz), ..] = compressed(&pcap(&all));
    for (size_code, fits) in [(30, true), (31, false), (40, false)] {
        xz[16] = size_code;
        let mut checksum = flate2::Crc::new();
        checksum.update(&xz[12..20]);
        xz[20..24].copy_from_slice(&checksum.sum().to_le_bytes());
        match sandbox.pipe(FLOWS, &xz) {
            run if fits => assert_eq!(run.table(), model(&all)),
            run => run.failed(&["xz", "128 MiB"]),
        }
    }
}
