//! Whatever is wrong, the command says which file and why, within 256 MiB.

use std::fs;

use flowtally::snapshot;
use testkit::Rng;

use crate::harness::{Sandbox, gzip, model, packets, pcap};
use crate::pcapng::Order::{Big, Little};

#[test]
fn unusable_files_are_named_and_spare_the_old_snapshot() {
    let (sandbox, some) = (Sandbox::new(), packets(300, 30, 1));
    let good = pcap(&some);
    let pcapng = |block: Vec<u8>| [Little.section(), Little.interface(1, 0), block].concat();
    let changed = |mut bytes: Vec<u8>, offset: usize| {
        bytes[offset] ^= 0x40;
        bytes
    };
    let (zipped, block) = (gzip(&good), Little.enhanced(0, &some[0]));
    let huge_snapshot = [&snapshot::MAGIC[..], &Little.longs(&[1, 2, 0, 1 << 30])].concat();
    let cases = [
        ("too short", b"hi".to_vec()),
        ("not a pcap", b"src,dst\n1,2\n".to_vec()),
        ("not a pcap", gzip(b"zipped text")),
        ("compressed twice", gzip(&zipped)),
        ("zip archive", b"PK\x03\x04".to_vec()),
        (
            "snoop, is not read here; convert it with `editcap -F pcapng bad",
            b"snoop\0\0\0".to_vec(),
        ),
        ("NetMon", gzip(b"GMBU\0\x02")),
        ("something else follows", [&zipped[..], b"trailer"].concat()),
        ("version 66", changed(good.clone(), 4)),
        ("claims 4294967295 bytes", [&good[..], &Little.longs(&[0, 0, !0, !0])].concat()),
        ("claims 4294967292 bytes", pcapng(Little.longs(&[6, !3, 0]))),
        ("0 bytes long", pcapng(Little.longs(&[6, 0, 0]))),
        ("too short", pcapng(Little.block(6, &[]))),
        ("too short", pcapng(changed(block.clone(), 23))),
        ("lengths differ", pcapng(changed(block.clone(), block.len() - 1))),
        ("never described", pcapng(Little.enhanced(1, &some[0]))),
        ("never described", pcapng([Little.section(), block].concat())),
        ("lengths differ", pcapng(Little.longs(&[0xbad, 16, 0, 20]))),
        ("lengths differ", pcapng([Little.longs(&[0xbad, 12, 0]), Little.section()].concat())),
        ("0 bytes long", pcapng([vec![0; 12], Little.longs(&[0, 0, 1])].concat())),
        ("byte-order mark", changed(Big.section(), 8)),
        ("version is not 1", changed(Big.section(), 12)),
        ("65536 interfaces", pcapng(Little.interface(1, 0).repeat(1 << 16))),
        ("gzip stream is damaged", changed(zipped.clone(), 2)),
        ("gzip stream is damaged", changed(zipped.clone(), zipped.len() / 2)),
        ("gzip stream is damaged", changed(zipped.clone(), zipped.len() - 6)),
        ("gzip stream is cut off", zipped[..8].to_vec()),
        ("cut short", huge_snapshot),
    ];
    sandbox.write("good", &good).write("old.snap", "precious");
    fs::create_dir(sandbox.path("folder")).unwrap();
    for command in ["top", "flows"] {
        let refused = |name: &str, cause: &str| {
            let run = sandbox.run(&format!("{command} --save old.snap good {name}"));
            run.failed(&[name, cause]);
            assert_eq!((run.stdout.as_str(), sandbox.read("old.snap")), ("", b"precious".to_vec()));
        };
        refused("folder", "directory");
        refused("missing", "No such file");
        for (cause, bytes) in &cases {
            sandbox.write("bad", bytes);
            refused("bad", cause);
        }
    }
}

#[test]
fn a_capture_cut_anywhere_gives_its_whole_packets() {
    let (sandbox, some) = (Sandbox::new(), packets(2, 2, 1));
    let pcap_pieces =
        vec![pcap(&[]), pcap(&some[..1]).split_off(24), pcap(&some[1..]).split_off(24)];
    let pcapng_pieces = vec![
        Big.section(),
        Big.interface(1, 0),
        Big.enhanced(0, &some[0]),
        Big.obsolete(0, &some[1]),
    ];
    for pieces in [pcap_pieces, pcapng_pieces] {
        let file = pieces.concat();
        let ends: Vec<_> = (1..=pieces.len()).map(|n| pieces[..n].concat().len()).collect();
        for cut in 0..=file.len() {
            let run = sandbox.write("cut", &file[..cut]).run("flows --format csv cut");
            if cut < ends[0] {
                run.failed(&["cut: "]);
                continue;
            }
            let lost = ends.iter().filter(|&&end| end > cut).count().min(some.len());
            assert_eq!(run.table(), model(&some[..some.len() - lost]), "{cut}");
            assert_eq!(run.stderr.contains("cut: the capture is cut off"), !ends.contains(&cut));
        }
    }
}

#[test]
fn a_gzip_stream_that_is_cut_off_gives_what_it_holds() {
    let (sandbox, all) = (Sandbox::new(), packets(2000, 100, 1));
    let zipped = gzip(&pcap(&all));
    for (cut, least) in
        [(zipped.len() / 2, 800), (zipped.len() - 8, 2000), (zipped.len() - 1, 2000)]
    {
        let run = sandbox.pipe("flows --format csv -", &zipped[..cut]);
        let held: u64 = run.table().values().map(|[packets, _]| packets).sum();
        assert!(held >= least, "{held}");
        assert_eq!(run.table(), model(&all[..held as usize]));
        assert!(run.stderr.contains("standard input: the capture is cut off"), "{}", run.stderr);
    }
}

#[test]
fn random_damage_never_crashes() {
    let (sandbox, some, mut rng) = (Sandbox::new(), packets(3, 3, 1), Rng::with_seed(1));
    let blocks = [Big.enhanced(0, &some[0]), Big.obsolete(0, &some[1]), Big.simple(&some[2])];
    let pcapng = [Big.section(), Big.interface(1, 40), blocks.concat()].concat();
    let intact = [gzip(&pcapng), pcapng, pcap(&some)];
    for _ in 0..200 {
        let mut file = rng.choice(&intact).unwrap().clone();
        for _ in 0..rng.u8(1..6) {
            *rng.choice(&mut file).unwrap() = rng.u8(..);
        }
        let run = sandbox.pipe("flows -", &file);
        if run.code != Some(0) {
            run.failed(&["standard input: "]);
        }
    }
}

#[test]
#[cfg(target_os = "linux")]
fn running_out_of_memory_is_an_error_not_a_crash() {
    let sandbox = Sandbox::new();
    sandbox.write("capture", pcap(&packets(1, 1, 1)));
    sandbox.run("top --memory 1GiB capture").failed(&["--memory", "could not be allocated"]);

    let header = [&snapshot::MAGIC[..], &Little.longs(&[1, 2, 1 << 30, 0])].concat();
    sandbox.write("bomb", [gzip(&header), gzip(&vec![0; 1 << 20]).repeat(300)].concat());
    sandbox.run("top bomb").failed(&["bomb: out of memory"]);
}

#[test]
fn bad_flags_are_usage_errors() {
    let sandbox = Sandbox::new();
    for (args, word) in [
        ("top", "INPUT"),
        ("top --count 0 x", "--count"),
        ("top --memory lots x", "256KiB"),
        ("flows --by volume x", "bytes"),
        ("flows --format xml x", "json"),
    ] {
        let run = sandbox.run(args);
        assert!(run.code == Some(2) && run.stderr.contains(word), "{run:?}");
    }
}
