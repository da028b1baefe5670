//! Ctrl-C and SIGTERM on a pipe that is quiet, and on a file.

use crate::harness::{Run, Sandbox, model, packets, pcap};

/// Runs `command` on a pipe whose writer runs `script`, in which `$$` is the command. The command
/// opens the pipe itself, so by then its handlers are in place.
fn with_writer(command: &str, script: &str) -> Run {
    let sandbox = Sandbox::new();
    sandbox.write("capture", pcap(&packets(100, 10, 1)));
    let script = format!("mkfifo live; ({script}) > live 2>&- & exec flowtally {command} live");
    sandbox.shell(&script, &[])
}

#[test]
fn what_is_written_only_after_ctrl_c_is_counted() {
    for command in ["top", "flows", "compare"] {
        let run = with_writer(command, "kill -INT $$; sleep 0.1; cat capture");
        run.succeeded();
        assert!(
            run.stderr.contains("interrupted") && run.stderr.contains("Read 100 frames"),
            "{run:?}"
        );
    }
}

#[test]
fn a_writer_that_sends_nothing_is_no_error_after_ctrl_c() {
    let run = with_writer("flows --format csv", "kill -INT $$; sleep 0.1");
    assert!(run.table().is_empty() && run.stderr.contains("interrupted"), "{run:?}");
}

const OUTLIVE_IT: &str = "while kill -0 $$; do sleep 0.05; done";

#[test]
fn sigterm_gives_the_counts_though_the_writer_stays() {
    let run = with_writer("flows --format csv", &format!("cat capture; kill $$; {OUTLIVE_IT}"));
    assert_eq!(run.table(), model(&packets(100, 10, 1)));
}

#[test]
fn a_second_ctrl_c_ends_the_command() {
    let run = with_writer("flows", "while kill -INT $$; do sleep 0.05; done");
    assert_eq!((run.code, run.stdout.as_str()), (None, ""));
}

/// A file has no writer to wait for, so the first signal is the last.
#[test]
#[cfg(target_os = "linux")]
fn ctrl_c_ends_the_command_while_it_reads_a_redirected_file() {
    use std::io::Read;
    use std::os::unix::process::ExitStatusExt;
    use std::process::{Command, Stdio};

    // Its rows overfill any pipe, so the command is still reading for as long as they are not taken.
    let sandbox = Sandbox::new();
    sandbox.write("capture", crate::intervals::capture_at((0..50_000).map(|second| second * 1000)));
    // A test run in the background inherits SIGINT ignored, and no shell may undo that.
    let mut child = Command::new("env")
        .args(["--default-signal=INT", crate::harness::FLOWTALLY])
        .args("monitor --view proto -m 4KiB -i 1s -f json -".split(' '))
        .stdin(std::fs::File::open(sandbox.path("capture")).unwrap())
        .stdout(Stdio::piped())
        .spawn()
        .unwrap();
    child.stdout.as_mut().unwrap().read_exact(&mut [0]).unwrap();
    let kill = format!("kill -INT {}", child.id());
    sandbox.shell(&kill, &[]).succeeded();
    let status = child.wait_with_output().unwrap().status;
    assert_eq!(status.signal(), Some(signal_hook::consts::SIGINT), "{status}");
}
