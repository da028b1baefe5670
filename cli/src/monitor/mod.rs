//! `flowtally monitor`: the heaviest groups of several views, in all or interval by interval.
//!
//! [`session`] counts the inputs and keeps the time. As each interval closes, it reads a
//! [`window`] of answers and hands it to [`outputs`].

mod archive;
mod backlog;
mod clash;
mod clock;
mod duplicates;
mod live;
mod metrics;
mod outputs;
mod server;
mod session;
mod settings;
mod table;
mod window;

use anyhow::Result;

use crate::{args, input, message, output};
use session::Session;

pub fn run(args: &args::Monitor) -> Result<()> {
    let mut session = Session::new(args)?;
    let inputs = &args.common.inputs;
    let read = input::read_by_time(inputs, &mut session);
    // Earlier intervals are out already, so the one that a bad input cuts short goes out too.
    let finished = if read.is_ok() || session.has_begun() { session.finish() } else { Ok(()) };
    match read.and_then(|totals| finished.map(|()| totals)) {
        Ok(totals) => message::say(totals),
        Err(error) if output::is_closed_pipe(&error) => return Ok(()),
        Err(error) => return Err(error),
    }
    // A probe whose pipe has ended should be seen to be down. Files end before anyone could scrape.
    if args.listen.is_some() && !inputs.iter().any(|path| input::is_pipe(path)) {
        message::say("Serving the last window until Ctrl-C.");
        loop {
            std::thread::park();
        }
    }
    Ok(())
}
