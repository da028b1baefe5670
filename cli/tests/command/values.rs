//! Flags and values as people type them.

use crate::harness::{Sandbox, packets, pcap};

fn with_capture() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("capture", pcap(&packets(2000, 1200, 1)));
    sandbox
}

#[test]
fn short_flags_and_loose_spellings_mean_the_same() {
    let sandbox = with_capture();
    let strict = "--format csv --by bytes --count 1024 --memory 65536 --seed 57005 --save strict";
    let strict = sandbox.run(&format!("top {strict} capture"));
    let loose =
        sandbox.run("top -f CSV -b Bytes -n 1,024 -m 65,536 --seed 0xdead -w loose capture");
    assert_eq!((loose.rows().len(), loose.rows()), (1024, strict.rows()));
    assert_eq!(sandbox.read("loose"), sandbox.read("strict"));
}

#[test]
fn a_random_seed_is_printed_so_that_it_can_be_given_again() {
    let sandbox = with_capture();
    let seeds = ["a", "b"].map(|name| {
        let run = sandbox.run(&format!("top --seed random --save {name} capture"));
        run.stderr.lines().next().unwrap().strip_prefix("Using ").unwrap().to_owned()
    });
    sandbox.run(&format!("top {} a", seeds[0])).succeeded();
    sandbox.run(&format!("top {} a", seeds[1])).failed(&["seed"]);
}

#[test]
fn likely_slips_get_a_warning() {
    for (flag, warning) in [
        ("--max-error 5", Some("means 500%")),
        ("--max-error '500 %'", None),
        ("--memory 256,512KiB", Some("means 256 bytes")),
        ("--memory 256KiB,512", None),
    ] {
        let run = Sandbox::new().run(&format!("compare {flag} missing"));
        assert_eq!(run.code, Some(1), "{run:?}");
        assert_eq!(run.stderr.contains("warning"), warning.is_some(), "{run:?}");
        assert!(run.stderr.contains(warning.unwrap_or("missing")), "{run:?}");
    }
}

#[test]
fn flows_shows_the_first_rows_and_saves_them_all() {
    let sandbox = with_capture();
    let first = sandbox.run("flows -f csv --count 3 --save all capture").rows();
    let all = sandbox.run("flows -f csv all").rows();
    assert_eq!((all.len(), &all[..3]), (1200, &first[..]));
}

#[test]
fn bash_completes_a_flag_and_its_value() {
    let script = r#"bash -c 'eval "$(flowtally completions bash)"
        try() { COMP_WORDS=("$@") COMP_CWORD=$(($# - 1)); _flowtally "$1" "${@: -1}" "${@: -2:1}"; }
        try flowtally top --mem; echo $COMPREPLY; try flowtally top --by b; echo $COMPREPLY'"#;
    assert_eq!(Sandbox::new().shell(script, &[]).succeeded(), "--memory\nbytes\n");
}
