//! Views from text, and groups to text.

use flowtally::monitor::{DEFAULT_VIEWS, Prefix, View};
use flowtally::{ErrorKind, Monitor, Unit};
use testkit::Flow;

use crate::key;

fn view(text: &str) -> View {
    text.parse().unwrap()
}

#[test]
fn case_spaces_and_order_do_not_matter() {
    let typed = view("  DST / 24 ,Proto\tBY = Bytes  flags= SYN , ! ack ");
    assert_eq!(typed.to_string(), "dst/24,proto by=bytes flags=syn,!ack");
    assert_eq!(typed, view("flags=!ack,syn proto=6 proto,dst/24/48 by=bytes"));
    assert_ne!(typed, view("dst/24/56,proto by=bytes flags=syn,!ack"));
    assert_eq!(
        (typed.fields().dst, typed.unit()),
        (Some(Prefix { ipv4: 24, ipv6: 48 }), Unit::Bytes)
    );
    assert_eq!(view("flow"), view("src/32/128,dst,sport,dport,proto"));
    assert_eq!(View::parse_list("src;; dst ;").unwrap(), [view("src"), view("dst")]);
    let monitor = Monitor::builder().build().unwrap();
    assert_eq!(
        monitor.views().iter().map(View::to_string).collect::<Vec<_>>().join("; "),
        DEFAULT_VIEWS
    );
}

#[test]
fn an_error_names_the_part_that_is_wrong() {
    let (seventeen, long) = ("src;".repeat(17), format!("src/{}", "0".repeat(200)));
    let cases = [
        (" ; ", "1 to 16"),
        (&seventeen, "1 to 16"),
        (&long, "longer"),
        ("flow; host", "unknown field"),
        ("src,", "unknown field"),
        ("src dst", "commas"),
        ("src,src/8", "twice"),
        ("src,flow", "twice"),
        ("by=bytes", "needs fields"),
        ("dst/33", "prefix"),
        ("dst/+8", "prefix"),
        ("dst/24/129", "IPv6 prefix"),
        ("dst/24/48/64", "IPv6 prefix"),
        ("dport/8", "only src and dst"),
        ("dst by=bits", "by="),
        ("dst by=bytes by=bytes", "by="),
        ("dst distinct=hosts", "distinct="),
        ("dst proto=256", "proto="),
        ("dst flags=sin", "flags="),
        ("dst flags=syn,!syn", "flags="),
        ("dst flags=syn proto=udp", "flags="),
        ("dst port=80", "unknown option"),
        ("src both", "both"),
        ("src/24,dst both", "both"),
    ];
    for (text, part) in cases {
        let error = View::parse_list(text).unwrap_err();
        assert!(
            error.kind() == ErrorKind::Invalid && error.to_string().contains(part),
            "{text}: {error}"
        );
    }
}

#[test]
fn a_group_reads_as_its_fields() {
    let ipv4 = key(&Flow::new("192.0.2.1:443", "198.51.100.7:50000", 6));
    let ipv6 = key(&Flow::new("[2001:db8::1]:0", "[2001:db8:1:2::9]:0", 99));
    let cases = [
        ("flow", ipv4, "192.0.2.1:443 -> 198.51.100.7:50000 tcp"),
        ("dst/24,sport", ipv4, "dst 198.51.100.0/24 sport 443"),
        ("dport,proto", ipv4, "proto tcp dport 50000"),
        ("src,dst/24,proto", ipv6, "proto 99 src 2001:db8::1 dst 2001:db8:1::/48"),
    ];
    for (text, key, expected) in cases {
        assert_eq!(view(text).format(&key).to_string(), expected);
    }
}
