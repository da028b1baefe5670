//! `flowtally flows`: every flow, exactly.

use anyhow::Result;

use crate::args::Flows;
use crate::exact::Exact;
use crate::{groups, input, output, report};

pub fn run(args @ Flows { view, count, common }: &Flows) -> Result<()> {
    output::check(common.save.as_deref())?;
    if !view.is_empty() {
        return groups::run(args);
    }
    let by = common.by.unwrap_or_default();
    let mut exact = Exact::new(common.inner)?;
    let totals = input::read(&common.inputs, &mut exact)?;
    let print = || {
        let ranking = exact.rank(by)?;
        let flows = ranking.iter().take(count.unwrap_or(usize::MAX));
        let flows = flows.map(|(key, counts)| (key, counts, by.pick(counts[0], counts[1])));
        Ok(report::print_flows(common.format, ["packets", "bytes"], exact.total(by), flows)?)
    };
    output::finish(
        common.save.as_deref(),
        |out| exact.save(out),
        print,
        format_args!("{totals}\n{exact}"),
    )
}
