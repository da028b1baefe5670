//! Times and their order, which the command's output shows only roughly.

#[allow(dead_code)]
#[path = "../../tests/command/pcapng.rs"]
mod pcapng;

use std::fs::{self, File};
use std::io::Write;
use std::path::Path;
use std::process::Command;
use std::time::Duration;

use pcapng::Order::{Big, Little};
use testkit::{Packet, Rng, flow_of};

use super::*;

const SECOND: u64 = 1_000_000_000;

/// Notes each frame's time, and runs `on_quiet` with the times so far.
struct TimeLog<F> {
    times: Vec<Option<u64>>,
    on_quiet: F,
}

impl<F> Sink for TimeLog<F> {
    fn snapshot(&mut self, _: Option<Kind>, _: &[u8]) -> Result<()> {
        bail!("no snapshot was given")
    }

    fn inner(&self) -> u32 {
        0
    }
}

impl<F: FnMut(&[Option<u64>])> FrameSink for TimeLog<F> {
    fn frame(&mut self, frame: &Frame<'_>) -> Result<()> {
        self.times.push(frame.time_ns);
        Ok(frame.flow.map(drop)?)
    }

    fn quiet(&mut self) -> Result<()> {
        (self.on_quiet)(&self.times);
        Ok(())
    }
}

fn times_in(paths: &[PathBuf], on_quiet: impl FnMut(&[Option<u64>])) -> Vec<Option<u64>> {
    let mut log = TimeLog { times: Vec::new(), on_quiet };
    read_by_time(paths, &mut log).unwrap();
    log.times
}

fn times_of(files: &[Vec<u8>]) -> Vec<Option<u64>> {
    let directory = tempfile::tempdir().unwrap();
    for (index, file) in files.iter().enumerate() {
        fs::write(directory.path().join(index.to_string()), file).unwrap();
    }
    times_in(&[directory.path().into()], |_| panic!("files are never quiet"))
}

fn packet() -> Packet {
    Packet::new(flow_of(0), 0)
}

fn pcap_at(seconds: &[u64]) -> Vec<u8> {
    let mut file = Vec::new();
    let packets = seconds.iter().map(|&second| (Duration::from_secs(second), packet()));
    testkit::write_timed_pcap(packets, &mut file).unwrap();
    file
}

#[test]
fn pcapng_times_follow_each_interfaces_resolution_and_offset() {
    let cases = [
        (0, 0, 7, 7 * SECOND),
        (3, 100, 1500, 101 * SECOND + SECOND / 2),
        (9, -1, 1_700_000_000 * SECOND + 1, 1_699_999_999 * SECOND + 1),
        (12, 0, 5_999, 5),
        (127, 2, u64::MAX, 2 * SECOND),
        (0x80 | 10, 0, 1024 + 256, SECOND + SECOND / 4),
        (0x80 | 32, 0, 1_700_000_000 << 32, 1_700_000_000 * SECOND),
        (0xff, 0, u64::MAX, 0),
        (6, i64::MIN, 1, 0),
        (0, i64::MAX, u64::MAX, u64::MAX),
    ];
    for order in [Little, Big] {
        let mut blocks = vec![order.section(), order.interface(1, 0)];
        blocks.extend([order.timed(0, 3, &packet()), order.simple(&packet())]);
        let mut expected = vec![Some(3000), None];
        for (id, (resolution, offset, ticks, time_ns)) in (1..).zip(cases) {
            blocks.extend([order.clock(resolution, offset), order.timed(id, ticks, &packet())]);
            expected.push(Some(time_ns));
        }
        assert_eq!(times_of(&[blocks.concat()]), expected);
    }
}

#[test]
fn pcap_and_erf_times_have_their_own_units() {
    let frame = packet().frame;
    let pcap = |magic, link_type, seconds, frame: &[u8]| {
        let len = frame.len() as u32;
        let fields = [magic, 0x2_0004, 0, 0, 0, link_type, seconds, 250, len, len];
        [&Big.longs(&fields), frame].concat()
    };
    let erf = |seconds: u64| {
        let lens = [Big.shorts([18 + frame.len() as u16, 0]), Big.shorts([60, 0])].concat();
        [&(seconds << 32 | 1 << 30).to_le_bytes()[..], &[2, 4], &lens, &frame].concat()
    };
    let (micro, nano) = (0xa1b2_c3d4, 0xa1b2_3c4d);
    let files =
        [erf(4), pcap(micro, 197, 9, &erf(3)), pcap(nano, 1, 2, &frame), pcap(micro, 1, 1, &frame)];
    let expected = [SECOND + 250_000, 2 * SECOND + 250, 13 * SECOND / 4, 17 * SECOND / 4];
    assert_eq!(times_of(&files), expected.map(Some));
}

#[test]
fn more_files_than_descriptors_merge_in_order() {
    let mut rng = Rng::with_seed(1);
    // Half overlap, and half follow each other.
    let mut seconds: Vec<_> =
        (0..2500).map(|_| rng.u64(..100)).map(|at| vec![at, at + 200]).collect();
    seconds.extend((0..2500).map(|file| vec![1000 + 2 * file, 1001 + 2 * file]));
    seconds.push((100..900).collect());
    rng.shuffle(&mut seconds);
    let mut expected: Vec<_> =
        seconds.iter().flatten().map(|second| Some(second * SECOND)).collect();
    expected.sort();
    assert!(
        times_of(&seconds.iter().map(|seconds| pcap_at(seconds)).collect::<Vec<_>>()) == expected
    );
}

fn fifo(path: &Path) -> Option<File> {
    assert!(Command::new("mkfifo").arg(path).status().unwrap().success());
    File::options().read(true).write(true).open(path).ok()
}

#[test]
fn a_pipe_hands_on_each_frame_before_more_arrive() {
    let directory = tempfile::tempdir().unwrap();
    let paths = ["busy", "silent"].map(|name| directory.path().join(name));
    let mut writers = paths.each_ref().map(|path| fifo(path));
    let capture = pcap_at(&[1, 2]);
    let (first, second) = capture.split_at(capture.len() - 10);
    // What to write to which pipe, once so many frames have been handed on.
    let mut script =
        vec![(0, 1, &capture[..24]), (0, 0, first), (1, 0, second)].into_iter().peekable();
    let times =
        times_in(&paths, |times| match script.next_if(|&(frames, ..)| frames == times.len()) {
            Some((_, pipe, bytes)) => writers[pipe].as_ref().unwrap().write_all(bytes).unwrap(),
            None if times.len() == 2 => writers = [None, None],
            None => {}
        });
    assert_eq!(times, [Some(SECOND), Some(2 * SECOND)]);
}
