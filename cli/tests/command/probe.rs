//! `flowtally monitor` on a pipe that stays open.

use std::io::{BufRead, BufReader, Lines, Read, Write};
use std::net::TcpStream;
use std::process::{Child, ChildStdin, ChildStdout, Command, Stdio};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;
use std::{fs, thread};

use crate::harness::{FLOWTALLY, Sandbox};
use crate::intervals::capture_at;

const PCAP_HEADER_LEN: usize = 24;

struct Probe {
    child: Child,
    input: ChildStdin,
    rows: Lines<BufReader<ChildStdout>>,
    /// A probe that still runs after five minutes is killed, so that a test fails and does not hang.
    _watchdog: mpsc::Sender<()>,
}

impl Probe {
    fn start(args: &str) -> Self {
        let mut command = Command::new(FLOWTALLY);
        command.args(format!("monitor -f csv {args} -").split(' '));
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
        let mut child = command.spawn().unwrap();
        let (input, output) = (child.stdin.take().unwrap(), child.stdout.take().unwrap());
        let ((_watchdog, done), id) = (mpsc::channel(), child.id().to_string());
        thread::spawn(move || {
            if done.recv_timeout(Duration::from_secs(300)) == Err(RecvTimeoutError::Timeout) {
                Command::new("kill").args(["-9", &id]).status().unwrap();
            }
        });
        let mut probe = Self { child, input, rows: BufReader::new(output).lines(), _watchdog };
        probe.input.write_all(&capture_at([])).unwrap();
        probe
    }

    fn send(&mut self, times: impl IntoIterator<Item = u64>) {
        self.input.write_all(&capture_at(times)[PCAP_HEADER_LEN..]).unwrap();
    }

    /// Waits for the row of the window that ends at second `end`.
    fn row_ending(&mut self, end: u64) -> String {
        let is_it = |row: &String| row.split(',').nth(2) == Some(&end.to_string());
        self.rows.by_ref().map(Result::unwrap).find(is_it).expect("the row")
    }

    fn finish(self) {
        drop(self.input);
        self.rows.for_each(drop);
        let output = self.child.wait_with_output().unwrap();
        assert!(output.status.success(), "{output:?}");
    }
}

#[test]
fn an_interval_closes_with_the_next_packet_or_by_the_clock() {
    let mut probe = Probe::start("--view proto -i 1s");
    probe.send([1000, 1500, 2900]);
    assert_eq!(probe.row_ending(2), "proto,1,2,,,,,17,2,2,200,");
    assert_eq!(probe.row_ending(3), "proto,2,3,,,,,17,1,1,100,");
    probe.finish();
}

#[test]
fn a_pause_in_a_replay_closes_no_interval() {
    let mut replay = Probe::start("--view proto -i 1s --replay");
    replay.send([900, 1000]);
    replay.row_ending(1);
    // The pause lasts until the clock has closed that interval for a probe that started later.
    let mut live = Probe::start("--view proto -i 1s");
    live.send([1000]);
    live.row_ending(2);
    replay.send([1500, 2000]);
    assert_eq!(replay.row_ending(2), "proto,1,2,,,,,17,2,2,200,");
    [replay, live].into_iter().for_each(Probe::finish);
}

fn ask(address: &str, request: &[u8]) -> String {
    let (mut client, mut answer) = (TcpStream::connect(address).unwrap(), String::new());
    client.write_all(request).unwrap();
    client.read_to_string(&mut answer).unwrap();
    answer
}

#[test]
fn metrics_are_of_the_last_window_whatever_other_clients_do() {
    let mut probe =
        Probe::start("--view src/24,dport;src/24,dport -i 1h --window 2h --listen 127.0.0.1:0");
    let mut said = String::new();
    BufReader::new(probe.child.stderr.as_mut().unwrap()).read_line(&mut said).unwrap();
    let address = said.split('/').nth(2).unwrap();
    let mut silent: Vec<_> = (0..40).map(|_| TcpStream::connect(address).unwrap()).collect();
    silent[39].write_all(b"GET /met").unwrap();

    const HOUR: u64 = 3_600_000;
    probe.send([0, HOUR, 2 * HOUR, 0, 3 * HOUR]);
    probe.rows.nth(3).unwrap().unwrap();
    let page = ask(address, b"GET /metrics?x HTTP/1.1\r\nHost: probe\r\n\r\n");
    for line in [
        "HTTP/1.1 200 OK",
        r#"flowtally_frames_total{outcome="counted"} 4"#,
        "flowtally_late_frames_total 1",
        "flowtally_window_seconds 7200",
        r#"flowtally_view_bytes{view="src/24,dport"} 300"#,
        r#"flowtally_view_threshold{view="src/24,dport"} 0"#,
        r#"flowtally_group_packets{view="src/24,dport",src="192.0.2.0/24",dport="2"} 3"#,
    ] {
        assert_eq!(page.lines().filter(|&it| it == line).count(), 1, "{line}\n{page}");
    }
    for (request, status) in
        [("GET / HTTP/1.0", "404"), ("PUT /metrics HTTP/1.1", "405"), ("?", "400")]
    {
        let answer = ask(address, format!("{request}\r\n\r\n").as_bytes());
        assert!(answer.starts_with(&format!("HTTP/1.1 {status}")), "{answer}");
    }
    Sandbox::new().run(&format!("monitor --listen {address} -")).failed(&["cannot listen on"]);
    probe.finish();
}

#[test]
#[cfg(target_os = "linux")]
fn a_day_of_seconds_takes_no_more_memory_than_its_first_hour() {
    let mut probe = Probe::start("--view src -m 4KiB -i 1s");
    let mut peaks = Vec::new();
    for start in (0..86_400).step_by(600) {
        // The pipe of rows holds ten minutes of them.
        probe.send((start..=start + 600).map(|second| second * 1000));
        probe.row_ending(start + 600);
        let status = fs::read_to_string(format!("/proc/{}/status", probe.child.id())).unwrap();
        let peak = status.split("VmHWM:").nth(1).unwrap().split_whitespace().next().unwrap();
        peaks.push(peak.parse::<u64>().unwrap());
    }
    // Eight bytes kept for each interval would be 647 KiB.
    assert!(peaks[peaks.len() - 1] < peaks[5] + 512, "{peaks:?} KiB");
    probe.finish();
}
