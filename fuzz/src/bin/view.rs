//! Any text as views, up to a NUL, and the bytes after it as an Ethernet frame for them to count.

#![no_main]

use flowtally::Monitor;
use flowtally::flow::{LinkType, Parser};
use flowtally::monitor::{DEFAULT_VIEWS, Group, View};
use libfuzzer_sys::fuzz_target;

fuzz_target!(init: flowtally_fuzz::seed("view", seeds()), |bytes: &[u8]| {
    let mut parts = bytes.splitn(2, |&byte| byte == 0);
    let (text, frame) = (parts.next().unwrap(), parts.next().unwrap_or_default());
    let Ok(views) = View::parse_list(&String::from_utf8_lossy(text)) else { return };
    let inner = bytes.len() as u32 % 2;
    let monitor = Monitor::builder().views(&views).k(1).memory_bytes(2048).inner(inner).build().unwrap();
    monitor.add_frames(0, LinkType::Ethernet, [(frame, 60)]).unwrap();

    let parsed = Parser::new(LinkType::Ethernet).inner(inner).parse(frame).ok();
    for (index, view) in views.iter().enumerate() {
        let again: View = view.to_string().parse().unwrap();
        assert!(again == *view && again.to_string() == view.to_string());

        let expected = parsed.and_then(|parsed| view.group_of(&parsed.key, parsed.tcp_flags));
        let mut rows = [Group::default(); 2];
        let len = monitor.top(index, 0, &mut rows).unwrap();
        assert!(rows[..len].iter().map(|row| row.key).eq(expected));
        for row in &rows[..len] {
            assert_eq!(monitor.get(index, 0, &row.key), Ok(row.estimate));
            assert!(view.format(&row.key).to_string().len() < 192);
        }
    }
});

fn seeds() -> impl Iterator<Item = Vec<u8>> {
    let texts =
        [DEFAULT_VIEWS, "src/24/56,dst/24/56 both by=bytes", "sport proto=tcp flags=syn,!ack"];
    let seed = |text: &str, id| [text.as_bytes(), &[0], &testkit::flow_of(id).frame(0)].concat();
    texts.into_iter().flat_map(move |text| (0..4).map(move |id| seed(text, id)))
}
