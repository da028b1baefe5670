//! Queries, filling, emptying and churn in set mode at a rate of 0.1%.

use std::cell::RefCell;
use std::hint::black_box;
use std::time::Instant;

use flowtally_bench::{Race, Standings, report};

use crate::filters::{Bursts, Filter, Key, Tiny};
use crate::keys;
use crate::space::{bits_each, percent_present};

const RATE: f64 = 0.001;
/// Queries and churn take at most this many keys a lap.
const LAP: usize = 1_000_000;

struct Side {
    name: String,
    filter: RefCell<Box<dyn Filter>>,
}

fn side(name: &str, filter: impl Filter + 'static) -> Side {
    Side { name: name.to_owned(), filter: RefCell::new(Box::new(filter)) }
}

/// Times `lap` on each side, after an untimed `prepare`.
fn race(
    sides: &[Side],
    operations: usize,
    rounds: usize,
    prepare: &dyn Fn(&mut dyn Filter),
    lap: &dyn Fn(&mut dyn Filter),
) -> Standings {
    let mut race = Race::new(operations);
    for side in sides {
        race.self_timed_side(&side.name, move || {
            let filter = &mut **side.filter.borrow_mut();
            prepare(filter);
            let start = Instant::now();
            lap(filter);
            start.elapsed()
        });
    }
    race.run(rounds)
}

fn queries(sides: &[Side], keys: &[Key], rounds: usize) -> Standings {
    race(sides, keys.len(), rounds, &|_| (), &|filter| _ = black_box(filter.count_present(keys)))
}

/// One operation is a removal and an add. The sides hold `members`, before and after.
fn churn(sides: &[Side], members: &[Key], strangers: &[Key], rounds: usize) -> Standings {
    let len = members.len().min(strangers.len());
    let (members, strangers) = (&members[..len], &strangers[..len]);
    race(sides, 2 * len, rounds, &|_| (), &|filter| {
        filter.replace_all(members, strangers);
        filter.replace_all(strangers, members);
    })
}

/// Prints each side's nanoseconds, and if `peer` is a side, that time as a multiple of the peer's.
fn print(title: &str, sides: &[Side], peer: Option<&str>, rows: &[(&str, Standings, usize)]) {
    let names: Vec<_> = sides.iter().map(|side| &*side.name).collect();
    println!("\n| {title} | {} |\n|---|{}", names.join(" | "), "--:|".repeat(sides.len()));
    for (task, standings, entrants) in rows {
        let figure = |name| standings.time_beside(name, peer.unwrap_or(name));
        let mut cells: Vec<_> = names[..*entrants].iter().map(|name| figure(name)).collect();
        cells.resize(sides.len(), "none".to_owned());
        println!("| {task} | {} |", cells.join(" | "));
    }
}

pub fn beside_peers(n: usize, rounds: usize) {
    report::section(&format!("Speed with {n} keys"), "Brackets compare each time with qfilter's.");
    let (members, strangers) = (keys(0..n), keys(n..n + LAP));
    let sides = [
        side("TinyTable, bursts", Bursts(Tiny::set(n, RATE, 1.1))),
        side("TinyTable, single", Tiny::set(n, RATE, 1.1)),
        side("qfilter", qfilter::Filter::new(n as u64, RATE).expect("a valid size")),
        side("fastbloom", fastbloom::BloomFilter::with_false_pos(RATE).expected_items(n)),
    ];
    let (all, removing) = (sides.len(), &sides[..3]);
    let (fill, empty) = (|f: &mut dyn Filter| f.add_all(&members), |f: &mut dyn Filter| f.clear());
    let refill = |filter: &mut dyn Filter| {
        empty(filter);
        fill(filter);
    };
    let mut half_and_half = [&members[..n.min(LAP) / 2], &strangers[..n.min(LAP) / 2]].concat();
    testkit::Rng::with_seed(1).shuffle(&mut half_and_half);
    let rows = [
        ("Empty", race(removing, n, rounds, &refill, &|f| f.remove_all(&members)), removing.len()),
        ("Fill", race(&sides, n, rounds, &empty, &fill), all),
        ("Query, present", queries(&sides, &members[..n.min(LAP)], rounds + 2), all),
        ("Query, absent", queries(&sides, &strangers, rounds + 2), all),
        ("Query, half of each", queries(&sides, &half_and_half, rounds + 2), all),
        ("Remove and add when full", churn(removing, &members, &strangers, rounds), removing.len()),
    ];
    print("ns a key", &sides, Some("qfilter"), &rows);
    let row = |title: &str, figure: &dyn Fn(&dyn Filter) -> String| {
        let cells = sides.each_ref().map(|side| figure(&**side.filter.borrow()));
        println!("| {title} | {} |", cells.join(" | "));
    };
    row("Bits a key", &|filter| format!("{:.1}", bits_each(filter, n)));
    row("False positives", &|filter| format!("{:.3}%", percent_present(filter, &strangers)));
}

pub fn by_slack() {
    report::section(
        "Speed by slack",
        "Less slack saves memory, and makes updates shift more cells.",
    );
    const KEYS: usize = 950_000;
    let (members, strangers) = (keys(0..KEYS), keys(KEYS..KEYS + 200_000));
    let sides = [1.2, 1.1, 1.025, 1.01]
        .map(|slack| side(&format!("Slack {slack}"), Bursts(Tiny::set(KEYS, RATE, slack))));
    let rows = [
        ("Fill", race(&sides, KEYS, 3, &|f| f.clear(), &|f| f.add_all(&members)), sides.len()),
        ("Query, present", queries(&sides, &members, 5), sides.len()),
        ("Remove and add when full", churn(&sides, &members, &strangers, 1), sides.len()),
    ];
    print("Bursts, ns", &sides, None, &rows);
}

/// A fresh table beside one whose every key was replaced ten times.
pub fn after_churn() {
    report::section("Aging", "A table whose keys were all replaced ten times, beside a fresh one.");
    const KEYS: usize = 950_000;
    let generation = |nth| keys(nth * KEYS..(nth + 1) * KEYS);
    let (members, strangers) = (generation(10), generation(11));
    let [mut fresh, mut aged] = [(); 2].map(|()| Bursts(Tiny::set(KEYS, RATE, 1.1)));
    fresh.add_all(&members);
    aged.add_all(&generation(0));
    (0..10).for_each(|nth| aged.replace_all(&generation(nth), &generation(nth + 1)));
    let rates = [&fresh, &aged].map(|table| percent_present(table, &strangers));
    let sides = [side("Fresh", fresh), side("After churn", aged)];
    let rows = [
        ("Query, present", queries(&sides, &members, 11), sides.len()),
        ("Remove and add when full", churn(&sides, &members, &strangers, 5), sides.len()),
    ];
    print("Bursts, ns", &sides, None, &rows);
    println!("| False positives | {:.3}% | {:.3}% |", rates[0], rates[1]);
}
