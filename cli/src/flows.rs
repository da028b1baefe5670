//! `flowtally flows`: every flow, exactly.

use anyhow::Result;

use crate::args::Common;
use crate::exact::Exact;
use crate::{input, output, report};

pub fn run(args: &Common) -> Result<()> {
    let by = args.by.unwrap_or_default();
    let mut exact = Exact::new()?;
    let totals = input::read_all(&args.inputs, &mut exact)?;
    let print = || {
        let ranking = exact.rank(by)?;
        let flows =
            ranking.iter().map(|(key, counts)| (key, counts, by.pick(counts[0], counts[1])));
        Ok(report::print_flows(args.format, ["packets", "bytes"], exact.total(by), flows)?)
    };
    output::finish(args, |out| exact.save(out), print, format_args!("{totals}\n{exact}"))
}
