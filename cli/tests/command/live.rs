//! The live view, on a pseudo-terminal.

use std::fs::File;
use std::io::{BufRead, BufReader, Read, Write};
use std::process::{Command, Stdio};
use std::time::Duration;

use rustix::pty::{self, OpenptFlags};
use rustix::termios::{Winsize, tcsetwinsize};
use testkit::{Flow, Packet};

use crate::harness::FLOWTALLY;

const ENTER: &str = "\x1b[?1049h\x1b[?25l";
const LEAVE: &str = "\x1b[?25h\x1b[?1049l";

/// All that reaches a terminal of 80 by 13, when `signal` follows the first drawing.
fn session(signal: Option<&str>) -> String {
    let flags = OpenptFlags::RDWR | OpenptFlags::NOCTTY | OpenptFlags::CLOEXEC;
    let terminal = pty::openpt(flags).unwrap();
    pty::unlockpt(&terminal).unwrap();
    tcsetwinsize(&terminal, Winsize { ws_row: 13, ws_col: 80, ws_xpixel: 0, ws_ypixel: 0 })
        .unwrap();
    let mut child = Command::new(FLOWTALLY)
        .args(["monitor", "--view", "flow; dport", "--interval", "1min", "-"])
        .env("TERM", "xterm")
        .stdin(Stdio::piped())
        .stdout(pty::ioctl_tiocgptpeer(&terminal, flags).unwrap())
        .stderr(Stdio::null())
        .spawn()
        .unwrap();

    // Twenty flows with long addresses at one packet a second each, and then the next minute.
    let packet = |tick: u64| {
        let end = format!("[2001:db8:1111:2222:3333:4444:5555:6666]:{}", tick % 20);
        (Duration::from_millis(50 * tick), Packet::new(Flow::new(&end, &end, 17), 125))
    };
    let mut input = child.stdin.take().unwrap();
    testkit::write_timed_pcap((0..=1200).map(packet), &mut input).unwrap();
    input.flush().unwrap();

    let (mut terminal, mut shown) = (BufReader::new(File::from(terminal)), Vec::new());
    while !shown.ends_with(b"\x1b[13H") {
        assert!(terminal.read_until(b'H', &mut shown).unwrap() > 0);
    }
    match signal {
        Some(signal) => {
            let mut kill = Command::new("kill");
            assert!(kill.args([signal, &child.id().to_string()]).status().unwrap().success());
        }
        None => drop(input),
    }
    // A terminal that nobody writes to any more gives an error, not an end.
    terminal.read_to_end(&mut shown).unwrap_err();
    child.wait().unwrap();
    String::from_utf8(shown).unwrap()
}

#[test]
fn it_fits_the_terminal_and_leaves_the_last_window_behind() {
    let shown = session(None);
    let (drawn, left) = shown.strip_prefix(ENTER).unwrap().split_once(LEAVE).unwrap();
    // Each line is erased before it is drawn, and ends in plain type.
    let lines = drawn.split("\x1b[2K").skip(1).take(13);
    let lines: Vec<_> = lines.map(|it| it.split("\x1b[m").next().unwrap()).collect();
    assert!(lines[0].ends_with("last 60 s: 20 pps, 20.0 kbit/s"), "{lines:#?}");
    assert!(lines[2].ends_with("[flow] top 3 of about 20 groups, by packets"), "{lines:#?}");
    for row in [&lines[4..7], &lines[10..13]].concat() {
        assert!(row.len() <= 80 && row.ends_with("1  1.00 k  5.00%"), "{lines:#?}");
    }
    assert!(lines[4].starts_with("2001:db8:~5555:6666 "), "{lines:#?}");
    assert!(left.contains("[dport] 1 group") && !left.contains('\x1b'), "{left}");
}

#[test]
fn signals_restore_the_terminal() {
    for signal in ["-TERM", "-HUP"] {
        let shown = session(Some(signal));
        assert!(shown.split_once(LEAVE).is_some_and(|(_, left)| !left.contains('\x1b')), "{shown}");
    }
}
