//! Every kind of input gives the same flows.

use testkit::{Flow, Packet};

use crate::harness::{Sandbox, gzip, model, packets, pcap};
use crate::pcapng::Order::{Big, Little};

const FLOWS: &str = "flows --format csv -";

fn without_ethernet(packet: &Packet) -> Packet {
    Packet { frame: packet.frame[14..].to_vec(), ..packet.clone() }
}

#[test]
fn content_decides_and_inputs_add_up() {
    let (sandbox, all) = (Sandbox::new(), packets(9000, 500, 1));
    let parts: Vec<_> = all.chunks(3000).map(pcap).collect();
    sandbox.write("plain.gz", &parts[0]).write("zipped.pcap", gzip(&parts[1]));
    let run = sandbox.pipe("flows --format csv plain.gz - zipped.pcap", &gzip(&parts[2]));
    assert_eq!(run.table(), model(&all));

    let joined_gzips: Vec<_> = parts.iter().flat_map(|part| gzip(part)).collect();
    for joined in [parts.concat(), joined_gzips] {
        assert_eq!(sandbox.pipe(FLOWS, &joined).table(), model(&all));
    }
}

#[test]
fn pcap_in_every_byte_order_and_dialect() {
    let all = packets(50, 20, 1);
    for order in [Little, Big] {
        for (magic, extra) in [(0xa1b2_c3d4, 0), (0xa1b2_3c4d, 0), (0xa1b2_cd34, 8)] {
            let ethernet_with_checksum_bits = 0x2400_0001;
            let rest = order.longs(&[0, 0, 96, ethernet_with_checksum_bits]);
            let mut file = [order.longs(&[magic]), order.shorts([2, 4]), rest].concat();
            for Packet { frame, wire_len, .. } in &all {
                // A time that looks like a magic number must not start a new file.
                file.extend(order.longs(&[magic, 0, frame.len() as u32, *wire_len]));
                file.extend([&vec![0; extra][..], frame].concat());
            }
            assert_eq!(Sandbox::new().pipe(FLOWS, &file).table(), model(&all));
        }
    }
}

#[test]
fn pcapng_sections_have_their_own_byte_order_and_interfaces() {
    let all = packets(8, 8, 1);
    let mut file = Vec::new();
    for (order, packets) in [(Big, &all[..4]), (Little, &all[4..])] {
        let (ethernet, raw) = if matches!(order, Big) { (0, 2) } else { (2, 0) };
        let mut link_types = [253; 3];
        (link_types[ethernet], link_types[raw]) = (1, 101);
        file.extend([
            order.section(),
            link_types.map(|link_type| order.interface(link_type, 0)).concat(),
            order.clock(9, 0),
            order.enhanced(ethernet as u32, &packets[0]),
            order.block(0xbad, &[&[7; 300_000]]),
            order.enhanced(raw as u32, &without_ethernet(&packets[1])),
            order.enhanced(1, &packets[1]),
            order.obsolete(ethernet as u16, &packets[2]),
            order.obsolete(raw as u16, &without_ethernet(&packets[3])),
        ]);
    }
    let run = Sandbox::new().pipe(FLOWS, &file.concat());
    assert_eq!(run.table(), model(&all));
    assert!(run.stderr.contains("2 frames of unknown link type 253"), "{}", run.stderr);
}

#[test]
fn a_simple_packet_ends_at_the_snap_length_not_at_its_padding() {
    let whole = Packet::new(Flow::new("192.0.2.1:1", "192.0.2.2:2", 17), 0);
    let portless = Flow::new("192.0.2.1:0", "192.0.2.2:0", 17);
    let cut = Packet { flow: portless, frame: whole.frame[..37].to_vec(), wire_len: 1500 };
    let file = [
        [Little.section(), Little.interface(1, 0), Little.simple(&whole)],
        [Big.section(), Big.interface(1, 37), Big.simple(&cut)],
    ];
    assert_eq!(Sandbox::new().pipe(FLOWS, &file.concat().concat()).table(), model(&[whole, cut]));
}

#[test]
fn a_capture_larger_than_the_memory_cap_is_streamed() {
    let mut jumbo = packets(1, 1, 1).remove(0);
    jumbo.frame.resize(1 << 20, 0);
    jumbo.wire_len = 1 << 20;
    let (sandbox, capture) = (Sandbox::new(), pcap(std::slice::from_ref(&jumbo)));
    let stream = [gzip(&capture), gzip(&capture[24..]).repeat(299)].concat();
    assert_eq!(sandbox.pipe(FLOWS, &stream).table(), model([&jumbo; 300]));
}

/// An ERF record of Ethernet, padded as capture cards pad it.
fn erf(kind: u8, Packet { frame, wire_len, .. }: &Packet) -> Vec<u8> {
    let len = (18 + frame.len()).next_multiple_of(8);
    let lens = Big.shorts([len as u16, 0]);
    let start = [&(1_700_000_000_u64 << 32).to_le_bytes()[..], &[kind, 4], &lens];
    let mut record = [&start.concat(), &Big.shorts([*wire_len as u16, 0]), &frame[..]].concat();
    record.resize(len, 0);
    record
}

#[test]
fn erf_counts_its_own_lengths_and_no_metadata_or_padding() {
    let all = packets(9, 5, 1);
    for count in [1, 2, 9] {
        let mut records: Vec<_> = all[..count].iter().map(|packet| erf(2, packet)).collect();
        if count > 1 {
            records.splice(..0, [erf(27, &all[0]), erf(48, &all[0])]);
        }
        let in_pcapng = records.iter().flat_map(|record| {
            Big.enhanced(0, &Packet { frame: record.clone(), wire_len: 0, ..all[0].clone() })
        });
        let pcapng = [Big.section(), Big.interface(197, 0), in_pcapng.collect()].concat();
        for file in [records.concat(), gzip(&records.concat()), pcapng] {
            let run = Sandbox::new().pipe(FLOWS, &file);
            assert_eq!(run.table(), model(&all[..count]));
            assert!(run.stderr.starts_with(&format!("Read {count} frame")), "{}", run.stderr);
        }
    }
}

#[test]
fn zeros_after_the_last_record_are_not_frames() {
    let all = packets(3, 3, 1);
    let blocks = all.iter().flat_map(|packet| Big.enhanced(0, packet));
    let pcapng = [Big.section(), Big.interface(1, 0), blocks.collect()].concat();
    let half_written = [&pcapng, &Big.enhanced(0, &all[0])[..40]].concat();
    let erf = all.iter().flat_map(|packet| erf(2, packet)).collect();
    for file in [pcap(&all), pcapng, half_written, erf] {
        for zeros in [512, 300_001] {
            let run = Sandbox::new().pipe(FLOWS, &[file.clone(), vec![0; zeros]].concat());
            assert_eq!(run.table(), model(&all));
            assert!(run.stderr.contains("zeros after 3 whole frames\nRead 3 "), "{}", run.stderr);
        }
    }
}

#[test]
fn a_block_without_a_frame_may_be_of_any_length() {
    let all = packets(2, 2, 1);
    let len = Little.longs(&[(300 << 20) + 12]);
    let start = [Little.section(), Little.interface(1, 0), Little.enhanced(0, &all[0])].concat();
    let secrets = [
        gzip(&[start, Little.longs(&[10]), len.clone()].concat()),
        gzip(&vec![7; 1 << 20]).repeat(300),
    ];
    let rest = gzip(&[len, Little.enhanced(0, &all[1])].concat());
    let run = Sandbox::new().pipe(FLOWS, &[secrets.concat(), rest].concat());
    assert_eq!(run.table(), model(&all));
    assert!(!run.stderr.contains("warning"), "{}", run.stderr);

    let run = Sandbox::new().pipe(FLOWS, &secrets[0]);
    assert!(run.table() == model(&all[..1]) && run.stderr.contains("cut off"), "{}", run.stderr);
}

/// Far into a capture, `top` and `flows` take a short cut that `flows --view` never does.
#[test]
fn odd_records_far_into_a_capture_are_read_as_at_its_start() {
    let mut all = packets(6000, 50, 1);
    for (index, packet) in all.iter_mut().enumerate() {
        match index % 97 {
            0 | 1 => packet.frame[12..14].copy_from_slice(&[8, 6]),
            20 => packet.frame.truncate(16),
            40 => packet.wire_len = 0,
            60 => packet.wire_len = 1,
            _ => {}
        }
    }
    let mut files = vec![[pcap(&all), pcap(&all[..99]), vec![0; 99]].concat()];
    for order in [Little, Big] {
        let blocks = all.iter().enumerate().flat_map(|(index, packet)| match index % 89 {
            0 => order.enhanced(1, &without_ethernet(packet)),
            20 => order.obsolete(0, packet),
            40 => order.block(0xbad, &[&[0; 40]]),
            _ => order.enhanced(0, packet),
        });
        let head = [order.section(), order.interface(1, 0), order.interface(101, 0)].concat();
        let file = [head, blocks.collect()].concat();
        let mut wrong_end = file.clone();
        *wrong_end.last_mut().unwrap() ^= 4;
        files.extend([wrong_end, [&file[..], &order.enhanced(2, &all[2])].concat(), file]);
    }
    let in_erf = all
        .iter()
        .flat_map(|packet| Big.enhanced(0, &Packet { frame: erf(2, packet), ..packet.clone() }));
    files.push([Big.section(), Big.interface(197, 0), in_erf.collect()].concat());

    let sandbox = Sandbox::new();
    for file in files {
        sandbox.write("in", file);
        let [short, long] = ["", "--view flow"].map(|view| {
            let run = sandbox.run(&format!("flows -f csv {view} in"));
            let said = run.stderr.lines().filter(|line| !line.starts_with(char::is_numeric));
            let rows = run.stdout.lines().skip(1).map(|row| row.trim_end_matches(",,flow"));
            (run.code, said.chain(rows).collect::<Vec<_>>().join("\n"))
        });
        assert_eq!(short, long);
    }
}
