//! Any bytes, as a capture for the command's reader, compressed or not.

#![no_main]

#[allow(dead_code, unused_imports)]
#[path = "../../../cli/src/capture/mod.rs"]
mod capture;
#[path = "../../../cli/tests/command/encoders.rs"]
mod encoders;
#[path = "../../../cli/tests/command/pcapng.rs"]
mod pcapng;

use std::io::{self, ErrorKind, Read};

use capture::{End, FileFormat, PeekReader, Reader, Record};
use libfuzzer_sys::fuzz_target;
use pcapng::Order;

/// A few bytes may rightly unpack to gigabytes.
const MOST_PLAIN_BYTES: u64 = 256 << 10;

fuzz_target!(init: flowtally_fuzz::seed("capture", seeds()), |file: &[u8]| {
    let mut plain = Vec::new();
    let (source, _) = capture::decompress(file).unwrap();
    let _ = source.take(MOST_PLAIN_BYTES).read_to_end(&mut plain);
    // A pipe delivers the same bytes in other pieces, and with pauses.
    let trickle = Trickle { rest: &plain, is_paused: false };
    let whole = read(&plain[..]);
    assert_eq!(whole, read(trickle));
    if let Some((frames, end)) = whole {
        check_runs(&plain, &frames, end);
    }
});

type Frames = Vec<(Record, Vec<u8>)>;

fn read(source: impl Read) -> Option<(Frames, Result<End, String>)> {
    let mut stream = PeekReader::with_chunk(source, 4 << 10);
    let format = patiently(|| FileFormat::of(&mut stream)).unwrap()?;
    let (mut reader, mut frames) = (Reader::new(stream, format), Vec::new());
    loop {
        match patiently(|| reader.advance()) {
            Ok(true) => frames.push((*reader.frame().0, reader.frame().1.to_vec())),
            Ok(false) => return Some((frames, Ok(reader.end()))),
            Err(error) => return Some((frames, Err(error.to_string()))),
        }
    }
}

/// With the short cut after each record, the frames and the end must be the same.
fn check_runs(plain: &[u8], frames: &Frames, end: Result<End, String>) {
    let mut stream = PeekReader::with_chunk(plain, 4 << 10);
    let format = FileFormat::of(&mut stream).unwrap().unwrap();
    let (mut reader, mut expected) = (Reader::new(stream, format), frames.iter());
    let mut check = |link_type, (captured, wire_len): (&[u8], u32)| {
        let (record, bytes) = expected.next().expect("no more frames than before");
        assert_eq!(
            (link_type, wire_len, captured),
            (record.link_type, record.wire_len, &bytes[..])
        );
    };
    let our_end = loop {
        match reader.advance() {
            Ok(true) => {}
            result => break result.map(|_| reader.end()).map_err(|error| error.to_string()),
        }
        let (record, captured) = reader.frame();
        check(record.link_type, (captured, record.wire_len));
        if let Some(mut run) = reader.run() {
            run.by_ref().for_each(|frame| check(record.link_type, frame));
            let passed = run.passed();
            reader.stream.skip(passed);
        }
    };
    assert_eq!((expected.len(), our_end), (0, end));
}

fn patiently<T>(mut attempt: impl FnMut() -> io::Result<T>) -> io::Result<T> {
    loop {
        match attempt() {
            Err(error) if error.kind() == ErrorKind::WouldBlock => {}
            result => return result,
        }
    }
}

struct Trickle<'a> {
    rest: &'a [u8],
    is_paused: bool,
}

impl Read for Trickle<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.is_paused = !self.is_paused;
        let piece = 7 + self.rest.len() as u64 / 64;
        match self.is_paused {
            true => Err(ErrorKind::WouldBlock.into()),
            false => (&mut self.rest).take(piece).read(buffer),
        }
    }
}

fn seeds() -> impl Iterator<Item = Vec<u8>> {
    let packets: Vec<_> = testkit::sample_traffic().take(3).collect();
    let pcapng = |order: Order| {
        let head = [order.section(), order.interface(1, 40), order.clock(0x8a, -1)].concat();
        let timed = [order.enhanced(1, &packets[0]), order.obsolete(0, &packets[1])].concat();
        [head, timed, order.block(0xbad, &[b"custom"]), order.simple(&packets[2])].concat()
    };
    let pcap = include_bytes!("../../../samples/synthetic.pcap")[..512].to_vec();
    let framings = testkit::every_framing(&packets[0].flow.packet(0)).into_iter();
    let erf = framings.filter(|it| it.link_type == 197).flat_map(|it| it.frame).collect();
    let compressed = encoders::compressed(&pcap).map(|(_, member)| member.repeat(2));
    [pcap, pcapng(Order::Little), pcapng(Order::Big), erf].into_iter().chain(compressed)
}
