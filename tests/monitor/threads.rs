//! Writers that run while another thread reads and closes intervals.

use std::sync::atomic::{AtomicU32, Ordering::SeqCst};
use std::thread;

use flowtally::flow::LinkType;
use flowtally::{ErrorKind, Monitor, Snapshot};

use crate::model::{VIEWS, check, send, traffic};
use crate::windows::small;
use crate::{build, list};

const SECOND: u64 = 1_000_000_000;

/// Each writer has a view that only its packets reach, through the protocol in their key.
#[test]
fn intervals_closed_as_fast_as_possible_add_up_and_keep_every_bound() {
    for writers in [1, 2, 3, 8] {
        let marks: String =
            (0..writers).map(|writer| format!("; proto proto={}", 200 + writer)).collect();
        let monitor = build(small(2).writers(writers), &format!("{VIEWS}{marks}"));
        // A burst is one call and so lands in one interval. Its last packet marks it as its writer's.
        let bursts: Vec<Vec<Vec<_>>> = (0..writers)
            .map(|writer| {
                let flow = testkit::Flow::new("192.0.2.1:0", "192.0.2.2:0", 200 + writer as u8);
                let mark = (testkit::Packet::new(flow, 60), 0);
                let sent = traffic(4000 / writers as usize, writer.into());
                sent.chunks(40).map(|burst| [burst, std::slice::from_ref(&mark)].concat()).collect()
            })
            .collect();
        let (running, mut second) = (AtomicU32::new(writers), 0);
        let mut closed = vec![[0; 3]; writers as usize];
        monitor.advance(0).unwrap();
        thread::scope(|scope| {
            for (writer, bursts) in (0..).zip(&bursts) {
                let (monitor, running) = (&monitor, &running);
                scope.spawn(move || {
                    for burst in bursts {
                        send(monitor, writer, burst);
                        thread::sleep(std::time::Duration::from_micros(200));
                    }
                    running.fetch_sub(1, SeqCst);
                });
            }
            let mut is_over = false;
            while !is_over {
                is_over = running.load(SeqCst) == 0;
                list(&monitor, 0, 0);
                second += 1;
                monitor.advance(second * SECOND).unwrap();
                // Each writer's bursts up to the end of the last three intervals, the latest last.
                for (writer, ends) in closed.iter_mut().enumerate() {
                    let marks = monitor.totals(8 + writer, 1).unwrap().packets as usize;
                    *ends = [ends[1], ends[2], ends[2] + marks];
                }
                let intervals = 1 + (second % 2) as usize;
                let sent = bursts
                    .iter()
                    .zip(&closed)
                    .flat_map(|(all, ends)| &all[ends[2 - intervals]..ends[2]]);
                check(&monitor, intervals as u32, sent.flatten());
            }
        });
        assert!(bursts.iter().zip(&closed).all(|(all, ends)| all.len() == ends[2]));
    }
}

#[test]
fn readers_of_the_open_interval_lose_nothing() {
    let (monitor, sent) = (build(small(1).writers(2), VIEWS), traffic(20_000, 1));
    thread::scope(|scope| {
        let monitor = &monitor;
        let writers: Vec<_> = (0..)
            .zip(sent.chunks(10_000))
            .map(|(writer, sent)| {
                scope.spawn(move || sent.chunks(7).for_each(|burst| send(monitor, writer, burst)))
            })
            .collect();
        let mut seen = 0;
        while !writers.iter().all(|writer| writer.is_finished()) {
            let saved = Monitor::load(&monitor.save().unwrap()).unwrap();
            let counted = saved.stats(0).unwrap().counted;
            assert!(counted >= seen && saved.totals(0, 0).unwrap().packets == counted);
            seen = counted;
        }
    });
    check(&monitor, 0, sent.iter());
}

#[test]
fn a_second_thread_on_one_writer_number_is_refused() {
    let (monitor, frame) = (build(small(1).writers(2), "flow"), testkit::flow_of(1).frame(0));
    let add = |writer| monitor.add_frames(writer, LinkType::Ethernet, [(&frame[..], 60)]);
    let meanwhile = std::iter::once_with(|| {
        let results = thread::scope(|scope| scope.spawn(|| [0, 1, 2].map(add)).join().unwrap());
        let kinds = results.map(|result| result.err().map(|error| error.kind()));
        assert_eq!(kinds, [Some(ErrorKind::Busy), None, Some(ErrorKind::Invalid)]);
        (&frame[..], 60)
    });
    monitor.add_frames(0, LinkType::Ethernet, meanwhile).unwrap();
    add(0).unwrap();
    assert_eq!(list(&monitor, 0, 0)[0].packets, 3);
}

#[test]
fn two_monitors_can_merge_each_other_at_once() {
    let [a, b] = [(); 2].map(|()| build(small(1), "flow"));
    thread::scope(|scope| {
        scope.spawn(|| (0..2000).for_each(|_| a.merge(&b).unwrap()));
        (0..2000).for_each(|_| b.merge(&a).unwrap());
    });
    assert_eq!(a.stats(0), b.stats(0));
}
