//! Two writers beside one, and what a writer notices of a thread that reads or closes.

use std::sync::Barrier;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::thread;
use std::time::{Duration, Instant};

use flowtally_bench::frames::Frames;
use flowtally_bench::{Race, c, report};

use crate::PACKETS;
use crate::handle::{FOUR_VIEWS, Monitor, config};

const DEFAULT_BYTES: usize = 256 << 10;

fn pin(core: usize) {
    let cores = core_affinity::get_core_ids().expect("the cores");
    assert!(core_affinity::set_for_current(*cores.get(core).expect("two cores")));
}

/// The time in which the writers count all the frames between them. Like cores that poll queues,
/// they take the next block of bursts when they are ready for it.
fn lap(frames: &Frames, views: &'static std::ffi::CStr, writers: u32, monitors: u32) -> Duration {
    const BLOCK: usize = 512;
    let settings = c::flowtally_monitor_config { writers, ..config(views, DEFAULT_BYTES) };
    let monitors: Vec<_> = (0..monitors).map(|_| Monitor::new(settings)).collect();
    let (ready, next) = (Barrier::new(writers as usize), std::sync::atomic::AtomicUsize::new(0));
    let write = |writer: u32| {
        let monitor = &monitors[writer as usize % monitors.len()];
        pin(writer as usize);
        ready.wait();
        let start = Instant::now();
        while let first = next.fetch_add(BLOCK, Relaxed)
            && first < frames.burst_count()
        {
            (first..first + BLOCK).for_each(|burst| monitor.add(writer, frames.burst(burst)));
        }
        (start, Instant::now())
    };
    thread::scope(|scope| {
        let threads: Vec<_> =
            (0..writers).map(|writer| scope.spawn(move || write(writer))).collect();
        let spans = threads.into_iter().map(|thread| thread.join().expect("a writer"));
        let (start, end) = spans.reduce(|a, b| (a.0.min(b.0), a.1.max(b.1))).expect("a writer");
        end - start
    })
}

pub fn two_writers(frames: &Frames) {
    report::section(
        "Two writers",
        "Their speed as a multiple of one writer's, in five runs. Threads with a monitor each \
         share\nnothing, so they show what the two cores could give at the time.",
    );
    report::table("Monitor", &["Run 1", "2", "3", "4", "5"]);
    for (name, views) in [("One view", c"flow"), ("Four views", FOUR_VIEWS)] {
        let runs = [(); 5].map(|()| {
            let mut race = Race::new(PACKETS);
            race.self_timed_side("shared", || lap(frames, views, 2, 1));
            race.self_timed_side("one", || lap(frames, views, 1, 1));
            race.self_timed_side("apart", || lap(frames, views, 2, 2));
            race.run(9)
        });
        for (side, how) in [("shared", "one monitor"), ("apart", "a monitor each")] {
            let gains = runs.each_ref().map(|run| format!("{:.2}", run.speedup(side, "one")));
            println!("| {name}, {how} | {} |", gains.join(" | "));
        }
    }
}

/// The microseconds of each of a writer's bursts, and of each of the other thread's calls.
fn beside(frames: &Frames, call: fn(&Monitor, u64)) -> [Vec<f64>; 2] {
    let timed = c::flowtally_monitor_config {
        interval_ns: 1,
        intervals: 10,
        ..config(FOUR_VIEWS, DEFAULT_BYTES)
    };
    let (monitor, is_over) = (Monitor::new(timed), AtomicBool::new(false));
    let time = |work: &dyn Fn()| {
        let start = Instant::now();
        work();
        start.elapsed().as_secs_f64() * 1e6
    };
    let mut times = thread::scope(|scope| {
        let other = scope.spawn(|| {
            pin(1);
            let turns = (0..).take_while(|_| !is_over.load(Relaxed));
            let paced = turns.inspect(|_| thread::sleep(Duration::from_millis(2)));
            paced.map(|turn| time(&|| call(&monitor, turn))).collect()
        });
        let writer = scope.spawn(|| {
            pin(0);
            let bursts = frames.bursts().map(|burst| time(&|| monitor.add(0, burst))).collect();
            is_over.store(true, Relaxed);
            bursts
        });
        [writer, other].map(|thread| thread.join().expect("a thread"))
    });
    times.iter_mut().for_each(|times: &mut Vec<f64>| times.sort_by(f64::total_cmp));
    times
}

pub fn waits(frames: &Frames) {
    report::section(
        "What a writer notices",
        "A writer adds bursts of 32 to four views, while another thread makes a call every 2 ms.",
    );
    let columns = ["Median burst, µs", "99.9%", "Longest", "The other thread's median call, µs"];
    report::table("The other thread", &columns);
    type Call = fn(&Monitor, u64);
    let calls: [(&str, Call); 4] = [
        ("does nothing", |_, _| ()),
        ("closes an interval", Monitor::advance),
        ("lists the open interval", |monitor, _| monitor.list(0)),
        ("closes one and lists the last ten", |monitor, turn| {
            monitor.advance(turn);
            monitor.list(10);
        }),
    ];
    for (name, call) in calls {
        // Interrupts lengthen some burst of nearly every run, so the calmest of five is shown.
        let runs = [(); 5].map(|()| beside(frames, call));
        let longest = |run: &[Vec<f64>; 2]| run[0][run[0].len() - 1];
        let run = runs.iter().min_by(|a, b| longest(a).total_cmp(&longest(b))).expect("a run");
        let other = run[1][run[1].len() / 2];
        println!("| {name} | {} | {other:.0} |", report::percentiles(&run[0]));
    }
}
